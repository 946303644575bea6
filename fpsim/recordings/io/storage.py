"""A recording's decoded samples in a campaign's folder."""

from pathlib import Path
from typing import Any

from fpsim.recordings.audio import BITS, Audio, file_source
from fpsim.recordings.io import decoding, speakers


def store(host: Audio, folder: Path) -> dict[str, Any]:
    fits_16_bits = host.subtype in BITS and BITS[host.subtype] <= 16
    dtype, scale = ("<i2", 2**15) if fits_16_bits else ("<f4", 1)
    with open(folder / "samples.raw", "wb") as raw:
        for block in host.blocks():
            raw.write((block * scale).astype(dtype).tobytes())
    return {"dtype": dtype, "rate": host.rate, "subtype": host.subtype, "speakers": host.speakers}


def restore(folder: Path, record: dict[str, Any]) -> Audio:
    length, channels = record["shape"]
    raw = open(folder / "samples.raw", "rb")  # noqa: SIM115  (the source closes it)
    return Audio(
        source=file_source(raw, channels, record["dtype"]),
        length=length,
        channels=channels,
        rate=record["rate"],
        subtype=record["subtype"],
        format=record["format"],
        speakers=_speakers(folder, record),
    )


def _speakers(folder: Path, record: dict[str, Any]) -> speakers.Speakers | None:
    """fpsim 1.0.0 stored none, and kept an Ogg file's channels in that file's own order."""
    if "speakers" in record or (channels := record["shape"][1]) <= 2:
        return tuple(record.get("speakers") or ()) or None
    if record["format"] == "OGG":
        return speakers.VORBIS.get(channels)
    with open(folder / record["file"], "rb") as original:
        return decoding.stated_speakers(original)
