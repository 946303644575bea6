"""A picture's credits and captions, through Exiv2. Only listed fields pass, so nothing else can.

They are kept as {"exif": {key: text}, "iptc": {key: [text]}, "xmp": packet}.
"""

import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from PIL import Image as Pillow

from fpsim.errors import InputError, warn
from fpsim.pictures.image import Image
from fpsim.pictures.io import files

# One field in XMP, IPTC, EXIF and PNG's text. Each standard gets what any of the others has.
_FIELDS = (
    ("dc.rights", "Copyright", "Image.Copyright", "Copyright"),
    ("dc.creator", "Byline", "Image.Artist", "Author"),
    ("dc.description", "Caption", "Image.ImageDescription", "Description"),
    ("dc.title", "ObjectName", None, "Title"),
    ("dc.subject", "Keywords", None, None),
    ("photoshop.Credit", "Credit", None, None),
    ("photoshop.Source", "Source", None, None),
    ("photoshop.Headline", "Headline", None, None),
    ("photoshop.AuthorsPosition", "BylineTitle", None, None),
    ("photoshop.CaptionWriter", "Writer", None, None),
    ("photoshop.Instructions", "SpecialInstructions", None, None),
    ("photoshop.TransmissionReference", "TransmissionReference", None, None),
)
_IPTC, _LISTS = "Iptc.Application2.", ("dc.creator", "dc.subject")
_MORE_EXIF = re.compile(
    r"Exif\.(Image\.XP(Title|Subject|Author|Comment|Keywords)|Photo\.DateTimeOriginal)"
)
_MORE_IPTC = ("Contact", "DateCreated", "TimeCreated", "Category", "SuppCategory")
_MORE_XMP = re.compile(
    r"Xmp\.(dc\.(contributor|publisher|source|identifier)|xmpRights\.\w+|cc\.\w+"
    r"|photoshop\.DateCreated|iptcExt\.(DigitalSourceType|Event|PersonInImage)"
    r"|(iptc|Iptc4xmpCore)\.(AltTextAccessibility|ExtDescrAccessibility"
    r"|CreatorContactInfo(/\w+:Ci(Email|Url|Tel)Work)?)"
    r"|plus\.(DataMining|\w+ReleaseStatus|(CopyrightOwner|ImageCreator|ImageSupplier|Licensor)"
    r"(\[\d+\](/plus:\w+(Name|URL|Email|ID))?)?))"
)
_UTF_8 = "\x1b%G"  # IPTC's name for it
_LOCK = threading.Lock()  # Exiv2's XMP toolkit has global state


@contextmanager
def _exiv2() -> Iterator[Any]:
    import exiv2

    with _LOCK:
        exiv2.LogMsg.setLevel(exiv2.LogMsg.Level.mute)
        yield exiv2


def read(file: BinaryIO) -> dict[str, Any]:
    texts, data = _png_texts(file), file.read()
    with _exiv2() as exiv2:
        try:
            (picture := exiv2.ImageFactory.open(data)).readMetadata()
            return _kept(exiv2, picture, texts)
        except exiv2.Exiv2Error as error:
            if error.code != exiv2.ErrorCode.kerMemoryContainsUnknownImageType:
                warn(f"a picture's credits are damaged, and its copies will lack them: {error}")
            return {}


def _png_texts(file: BinaryIO) -> dict[str, str]:
    texts = {}
    with suppress(Pillow.UnidentifiedImageError):
        texts = dict(getattr(Pillow.open(file, formats=["PNG"]), "text", {}))
    file.seek(0)
    return texts


def _text(value: str) -> str:
    """Older files have Latin-1 where Exiv2 expects UTF-8."""
    raw = value.encode(errors="surrogateescape")
    try:
        return raw.decode().strip("\0 ")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace").strip("\0 ")


def _kept(exiv2: Any, picture: Any, texts: dict[str, str]) -> dict[str, Any]:
    listed = {f"Exif.{field[2]}" for field in _FIELDS}
    exif = {
        datum.key(): _text(datum.toString())
        for datum in picture.exifData()
        if datum.key() in listed or _MORE_EXIF.fullmatch(datum.key())
    }
    iptc: dict[str, list[str]] = {}
    for datum in picture.iptcData():
        if datum.key().removeprefix(_IPTC) in (*(field[1] for field in _FIELDS), *_MORE_IPTC):
            iptc.setdefault(datum.key(), []).append(_text(datum.toString()))
    xmp, listed = exiv2.XmpData(), {f"Xmp.{field[0]}" for field in _FIELDS}
    for datum in picture.xmpData():
        if datum.key() in listed or _MORE_XMP.fullmatch(datum.key()):
            xmp.add(datum)

    for in_xmp, in_iptc, in_exif, in_png in _FIELDS:
        own = _xmp_values(exiv2, xmp, f"Xmp.{in_xmp}")
        single = exif.get(f"Exif.{in_exif}") or texts.get(in_png or "")
        if not (values := own or iptc.get(_IPTC + in_iptc) or ([single] if single else [])):
            continue
        iptc.setdefault(_IPTC + in_iptc, values if in_xmp in _LISTS else values[:1])
        if in_exif and not exif.get(f"Exif.{in_exif}"):
            exif[f"Exif.{in_exif}"] = "; ".join(values)
        for value in () if own else values if in_xmp in _LISTS else values[:1]:
            xmp[f"Xmp.{in_xmp}"].setValue(
                f"lang=x-default {value}" if in_xmp[:3] == "dc." and in_xmp not in _LISTS else value
            )
    tags = {
        "exif": {key: text for key, text in exif.items() if text},
        "iptc": iptc,
        "xmp": _packet(exiv2, xmp),
    }
    return tags if any(tags.values()) else {}


def _xmp_values(exiv2: Any, xmp: Any, key: str) -> list[str]:
    if key not in xmp:
        return []
    value = xmp[key].getValue()
    if isinstance(value, exiv2.LangAltValue):
        return [value["x-default"]] if "x-default" in value else list(value.values())[:1]
    return list(value) if isinstance(value, exiv2.XmpArrayValue) else [str(value)]


def _packet(exiv2: Any, xmp: Any) -> str:
    if xmp.empty():
        return ""
    (holder := exiv2.ImageFactory.create(exiv2.ImageType.png)).setXmpData(xmp)
    holder.writeMetadata()
    return str(holder.xmpPacket())


def write(
    image: Image, file: BinaryIO, extension: str, quality: float | None, tags: dict[str, Any]
) -> None:
    kind, plain = files.FORMATS[extension], io.BytesIO()
    if kind == "BMP":
        warn("bmp cannot hold the picture's credits; png can")
        files.write(image, file, extension, quality)
    elif kind in ("AVIF", "HEIF"):  # Exiv2 cannot write these, so it makes the block in a JPEG
        Pillow.new("L", (1, 1)).save(plain, "JPEG")
        holder = Pillow.open(io.BytesIO(_tagged(plain.getvalue(), tags | {"xmp": ""}, iptc=False)))
        blocks = {"exif": holder.info.get("exif", b""), "xmp": tags["xmp"].encode()}
        files.write(image, file, extension, quality, {k: v for k, v in blocks.items() if v})
    else:
        files.write(image, plain, extension, quality)
        file.write(_tagged(plain.getvalue(), tags, iptc=kind != "WEBP"))


def _tagged(data: bytes, tags: dict[str, Any], iptc: bool) -> bytes:
    with _exiv2() as exiv2:
        try:
            (picture := exiv2.ImageFactory.open(data)).readMetadata()
            for key, text in tags["exif"].items():
                picture.exifData()[key] = text
            if iptc and tags["iptc"]:
                picture.iptcData()["Iptc.Envelope.CharacterSet"] = _UTF_8
                for key, text in ((key, text) for key, own in tags["iptc"].items() for text in own):
                    (datum := exiv2.Iptcdatum(exiv2.IptcKey(key))).setValue(text)
                    picture.iptcData().add(datum)
            if tags["xmp"]:
                picture.setXmpPacket(tags["xmp"])
            picture.writeMetadata()
            return bytes(picture.data())
        except exiv2.Exiv2Error as error:
            raise InputError(f"the credits do not fit this format ({error}); choose png") from None
