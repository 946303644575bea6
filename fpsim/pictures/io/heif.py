"""HEIF and HEIC, which need the optional library pillow-heif."""

from importlib.util import find_spec
from typing import BinaryIO

from fpsim.errors import require
from fpsim.pictures.image import Image

_BRANDS = (b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1")  # in the `ftyp` box
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # for each number of channels, with alpha


def is_heif(header: bytes) -> bool:
    """Whether a file that starts so is HEIF. AVIF shares some brands, and Pillow reads that."""
    return header[4:8] == b"ftyp" and header[8:12] in _BRANDS and b"avif" not in header


def enable() -> None:
    """Lets Pillow open HEIF files, or refuses if the library is not installed."""
    require(find_spec("pillow_heif"), 'HEIC needs an extra; run pip install ".[heic]" in fpsim')
    import pillow_heif

    pillow_heif.register_heif_opener()


def write(image: Image, file: BinaryIO, quality: int, metadata: dict[str, bytes]) -> None:
    """Encodes a picture at a quality from 1 to 100, with `exif` and `xmp` blocks as `metadata`."""
    import pillow_heif

    values = image.planes()
    rows, columns, channels = values.shape
    mode = _MODES[channels]
    if image.peak > 255:
        mode += ";16"
    picture = pillow_heif.from_bytes(mode, (columns, rows), values.tobytes())
    picture.save(file, quality=quality, **_colour_options(image), **metadata)


def _colour_options(image: Image) -> dict[str, object]:
    """pillow-heif's options for the picture's profile, primaries and transfer function."""
    options: dict[str, object] = {}
    if "icc" in image.colour:
        options["icc_profile"] = image.colour["icc"]
    if code_points := image.colour.get("cICP"):
        options["color_primaries"] = code_points[0]
        options["transfer_characteristics"] = code_points[1]
    return options
