"""Stores a host recording's decoded samples in a campaign's folder, and restores them."""

from pathlib import Path
from typing import Any

from fpsim.recordings.audio import BITS, Audio
from fpsim.recordings.io import decoding, speakers
from fpsim.recordings.sample_sources import file_source

_SAMPLES_FILE = "samples.raw"  # interleaved and little-endian, with no header


def store(host: Audio, folder: Path) -> dict[str, Any]:
    """Writes the samples as int16 if that holds them, or else float32, and returns their record."""
    if host.subtype in BITS and BITS[host.subtype] <= 16:
        dtype = "<i2"
        full_scale = 2**15
    else:
        dtype = "<f4"
        full_scale = 1
    with open(folder / _SAMPLES_FILE, "wb") as file:
        for block in host.blocks():
            file.write((block * full_scale).astype(dtype).tobytes())
    return {"dtype": dtype, "rate": host.rate, "subtype": host.subtype, "speakers": host.speakers}


def restore(folder: Path, record: dict[str, Any]) -> Audio:
    """The stored host. Its samples stay on disk until they are read."""
    length, channels = record["shape"]
    file = open(folder / _SAMPLES_FILE, "rb")  # noqa: SIM115  (the source closes it)
    return Audio(
        source=file_source(file, channels, record["dtype"]),
        length=length,
        channels=channels,
        rate=record["rate"],
        subtype=record["subtype"],
        format=record["format"],
        speakers=_stored_speakers(folder, record),
    )


def _stored_speakers(folder: Path, record: dict[str, Any]) -> speakers.Speakers | None:
    """The layout of the stored channels.

    A record from fpsim 1.0.0 has none, and an Ogg host's channels are then in Vorbis's order.
    """
    channels = record["shape"][1]
    if "speakers" in record or channels <= 2:
        layout = record.get("speakers")
        return tuple(layout) if layout else None
    if record["format"] == "OGG":
        return speakers.VORBIS_LAYOUTS.get(channels)
    with open(folder / record["file"], "rb") as host_file:
        return decoding.read_speakers(host_file)
