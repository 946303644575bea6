"""A picture's decoded samples in a campaign's folder."""

from pathlib import Path
from typing import Any

import numpy as np

from fpsim.pictures.image import Image


def store(host: Image, folder: Path) -> dict[str, Any]:
    dtype = f"<u{host.samples.itemsize}"
    for name, values in (("samples", host.samples), ("alpha", host.alpha)):
        if values is not None:
            (folder / f"{name}.raw").write_bytes(np.ascontiguousarray(values, dtype).data)
    colour = {tag: data.hex() for tag, data in host.colour.items()}
    return {"dtype": dtype, "colour": colour, "dpi": host.dpi}


def restore(folder: Path, record: dict[str, Any]) -> Image:
    shape, dtype, dpi = record["shape"], record["dtype"], record.get("dpi")
    alpha = folder / "alpha.raw"
    return Image(
        samples=np.fromfile(folder / "samples.raw", dtype).reshape(shape),
        alpha=np.fromfile(alpha, dtype).reshape(shape[:2]) if alpha.exists() else None,
        format=record["format"],
        colour={tag: bytes.fromhex(data) for tag, data in record.get("colour", {}).items()},
        dpi=(dpi[0], dpi[1]) if dpi else None,
    )
