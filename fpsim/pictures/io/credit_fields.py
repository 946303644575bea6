"""Which of a picture's tags are credits or captions, and what each standard calls them.

A picture can have tags in three standards: EXIF, IPTC and XMP. Copies keep only the fields that
are listed here, so no place, serial number or preview can reach them. Keys are those of Exiv2.
"""

import re
from dataclasses import dataclass

_IPTC_PREFIX = "Iptc.Application2."  # of the keys in IPTC's application record


@dataclass(frozen=True)
class CreditField:
    """One field under its name in each standard. A copy gets it in all of them.

    Attributes:
        xmp_name: Its prefix and name in XMP.
        iptc_name: Its name in IPTC's application record.
        exif_key: Its key in EXIF, if it has one.
        png_keyword: The keyword of its text chunk in PNG, if it has one. This is only read.
        is_list: Whether it holds several values.
    """

    xmp_name: str
    iptc_name: str
    exif_key: str | None = None
    png_keyword: str | None = None
    is_list: bool = False

    @property
    def xmp_key(self) -> str:
        return f"Xmp.{self.xmp_name}"

    @property
    def iptc_key(self) -> str:
        return _IPTC_PREFIX + self.iptc_name

    @property
    def has_languages(self) -> bool:
        """Whether XMP holds it as one text for each language."""
        return self.xmp_name.startswith("dc.") and not self.is_list


SHARED_FIELDS = (
    CreditField("dc.rights", "Copyright", "Exif.Image.Copyright", "Copyright"),
    CreditField("dc.creator", "Byline", "Exif.Image.Artist", "Author", is_list=True),
    CreditField("dc.description", "Caption", "Exif.Image.ImageDescription", "Description"),
    CreditField("dc.title", "ObjectName", png_keyword="Title"),
    CreditField("dc.subject", "Keywords", is_list=True),
    CreditField("photoshop.Credit", "Credit"),
    CreditField("photoshop.Source", "Source"),
    CreditField("photoshop.Headline", "Headline"),
    CreditField("photoshop.AuthorsPosition", "BylineTitle"),
    CreditField("photoshop.CaptionWriter", "Writer"),
    CreditField("photoshop.Instructions", "SpecialInstructions"),
    CreditField("photoshop.TransmissionReference", "TransmissionReference"),
)

# Further fields, which copies keep only in the standard in which they were found.
_OTHER_EXIF_KEYS = re.compile(
    r"Exif\.(Image\.XP(Title|Subject|Author|Comment|Keywords)|Photo\.DateTimeOriginal)"
)
_OTHER_IPTC_NAMES = ("Contact", "DateCreated", "TimeCreated", "Category", "SuppCategory")
_OTHER_XMP_KEYS = re.compile(
    r"""Xmp\.(
        dc\.(contributor|publisher|source|identifier)
        | xmpRights\.\w+
        | cc\.\w+
        | photoshop\.DateCreated
        | iptcExt\.(DigitalSourceType|Event|PersonInImage)
        | (iptc|Iptc4xmpCore)\.(
            AltTextAccessibility
            | ExtDescrAccessibility
            | CreatorContactInfo(/\w+:Ci(Email|Url|Tel)Work)?
        )
        | plus\.(
            DataMining
            | \w+ReleaseStatus
            | (CopyrightOwner|ImageCreator|ImageSupplier|Licensor)
              (\[\d+\](/plus:\w+(Name|URL|Email|ID))?)?
        )
    )""",
    re.VERBOSE,
)


def is_exif_credit(key: str) -> bool:
    is_shared = any(key == field.exif_key for field in SHARED_FIELDS)
    return is_shared or bool(_OTHER_EXIF_KEYS.fullmatch(key))


def is_iptc_credit(key: str) -> bool:
    is_shared = any(key == field.iptc_key for field in SHARED_FIELDS)
    return is_shared or key.removeprefix(_IPTC_PREFIX) in _OTHER_IPTC_NAMES


def is_xmp_credit(key: str) -> bool:
    is_shared = any(key == field.xmp_key for field in SHARED_FIELDS)
    return is_shared or bool(_OTHER_XMP_KEYS.fullmatch(key))
