"""Stores a host picture's decoded samples in a campaign's folder, and restores them."""

from pathlib import Path
from typing import Any

import numpy as np

from fpsim.pictures.image import Image

# Both files hold little-endian integers in row order, with no header.
_SAMPLES_FILE = "samples.raw"
_ALPHA_FILE = "alpha.raw"


def store(host: Image, folder: Path) -> dict[str, Any]:
    """Writes the samples and any alpha channel, and returns the rest as JSON."""
    dtype = f"<u{host.samples.itemsize}"
    _write_raw(folder / _SAMPLES_FILE, host.samples, dtype)
    if host.alpha is not None:
        _write_raw(folder / _ALPHA_FILE, host.alpha, dtype)
    colour = {tag: data.hex() for tag, data in host.colour.items()}
    return {"dtype": dtype, "colour": colour, "dpi": host.dpi}


def restore(folder: Path, record: dict[str, Any]) -> Image:
    """The stored host. `record` is what `store` returned, with the host's shape and format."""
    shape = record["shape"]
    dtype = record["dtype"]
    samples = np.fromfile(folder / _SAMPLES_FILE, dtype).reshape(shape)
    alpha = None
    if (folder / _ALPHA_FILE).exists():
        alpha = np.fromfile(folder / _ALPHA_FILE, dtype).reshape(shape[:2])
    dpi = record.get("dpi")
    return Image(
        samples=samples,
        alpha=alpha,
        format=record["format"],
        colour={tag: bytes.fromhex(data) for tag, data in record.get("colour", {}).items()},
        dpi=(dpi[0], dpi[1]) if dpi else None,
    )


def _write_raw(path: Path, values: np.ndarray, dtype: str) -> None:
    path.write_bytes(np.ascontiguousarray(values, dtype).data)
