"""Which speaker each channel belongs to, by ffmpeg's names."""

from dataclasses import replace

from fpsim.recordings.audio import Audio

Speakers = tuple[str, ...]

# The order of WAV's channel mask, in which ffmpeg takes and gives channels.
_ORDER = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
_KNOWN = tuple(_ORDER.split())
# The layouts that Vorbis I defines, in its order. Opus has the same, and FLAC the same speakers.
_VORBIS = [
    "FC", "FL FR", "FL FC FR", "FL FR BL BR", "FL FC FR BL BR", "FL FC FR BL BR LFE",
    "FL FC FR SL SR BC LFE", "FL FC FR SL SR BL BR LFE",
]  # fmt: skip
VORBIS: dict[int, Speakers] = {i + 1: tuple(names.split()) for i, names in enumerate(_VORBIS)}


def stated(names: list[str]) -> Speakers | None:
    """A file's layout, or None if it names none or is plain mono or stereo."""
    plain = len(names) <= 2 and tuple(names) == VORBIS[len(names)]
    return None if plain or not set(names) <= set(_KNOWN) else tuple(names)


def assumed(audio: Audio) -> Speakers | None:
    """Its own speakers, or else those that players assume of so many channels."""
    usual = VORBIS.get(audio.channels)
    return audio.speakers or (in_order(usual) if usual else None)


def in_order(speakers: Speakers) -> Speakers:
    return tuple(sorted(speakers, key=_KNOWN.index))


def roles(speakers: Speakers) -> Speakers:
    """A lone surround pair is called side by some formats and back by others."""
    if "BL" in speakers or "BC" in speakers:
        return speakers
    return tuple({"SL": "BL", "SR": "BR"}.get(name, name) for name in speakers)


def rearranged(audio: Audio, order: Speakers) -> Audio:
    """The same sound, with its channels in that order of the same speakers."""
    own = roles(assumed(audio) or ())
    places = [own.index(name) for name in roles(order)]
    if places == sorted(places):
        return replace(audio, speakers=order)
    return replace(audio, source=lambda a, b: audio.read(a, b)[:, places], speakers=order)
