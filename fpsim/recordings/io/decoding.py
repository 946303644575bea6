"""Recordings from files: plain samples by libsndfile, and everything compressed by ffmpeg."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, groupby, takewhile
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import require, warn
from fpsim.recordings.audio import BLOCK, Audio, check_duration
from fpsim.recordings.io import containers, mp3, speakers
from fpsim.recordings.io.containers import Part

HIGHEST_RATE = 2_000_000  # Hz: past any converter's
OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
# The containers that ffmpeg may open. Playlists are left out, since they would open other files.
_FORMATS = {
    "mp3": "MP3", "ogg": "OGG", "flac": "FLAC", "mov": "M4A", "aac": "AAC", "matroska": "MKA",
    "asf": "WMA", "ac3": "AC3", "eac3": "EAC3", "wv": "WAVPACK", "ape": "APE", "tta": "TTA",
    "amr": "AMR", "wav": "WAV", "w64": "W64", "aiff": "AIFF", "caf": "CAF", "au": "AU",
}  # fmt: skip
_COMPRESSED = (b"OggS", b"fLaC", b"ID3", b"\xff")  # libsndfile reads these, but not always whole
_LOSSLESS = ("flac", "alac", "wavpack", "ape", "tta")
_UNKNOWN_LENGTH = 2**62
_PADDING = 4096  # samples by which a codec's last frames may pass or miss a stated length
_FIRST_FRAMES = 2**11  # bytes in which an MP3 states its length, if it does


@dataclass(frozen=True)
class _Piece:
    audio: Audio
    cut_short: bool = False


def read(file: BinaryIO, name: str, whole: bool = False) -> Audio | None:
    """All the sound in a file, or None if it has none. `whole` refuses one that was cut short."""
    pieces: list[_Piece] = []
    parts = containers.parts(file, name)
    for part in parts:
        # Each library takes some files that the other refuses.
        part.seek(0)
        compressed = (part.read(4) or b"").startswith(_COMPRESSED)
        first, second = (_by_ffmpeg, _by_libsndfile)[:: 1 if compressed else -1]
        found = first(part, name) or second(part, name)
        if not found and not pieces:
            return None
        pieces += found or [replace(pieces.pop(), cut_short=True)]
        check_duration(sum(piece.audio.length / piece.audio.rate for piece in pieces), name)
    require(any(piece.audio.length for piece in pieces), f"{name} holds no sound; check the file")
    if any(part.cut_short for part in parts) or any(piece.cut_short for piece in pieces):
        require(not whole, f"{name} is damaged or cut short; get a whole copy")
        warn(f"{name} is damaged or cut short, and was read as far as it goes")
    return joined([piece.audio for piece in pieces])


def joined(pieces: list[Audio]) -> Audio:
    """In the rate and channels of the longest."""
    if len(pieces) == 1:
        return pieces[0]
    main = max(pieces, key=lambda piece: piece.length / piece.rate)

    def blocks() -> Iterator[np.ndarray]:
        for piece in pieces:
            fitting = piece if piece.channels == main.channels else piece.downmix()
            for block in fitting.resampled(main.rate).blocks():
                yield np.broadcast_to(block, (len(block), main.channels))

    return replace(
        Audio.from_blocks(blocks(), main.rate, main.subtype, main.format), speakers=main.speakers
    )


def _collected(blocks: Iterable[np.ndarray], rate: int, name: str) -> Audio:
    require(0 < rate <= HIGHEST_RATE, f"{name} states a rate of {rate:,} Hz; check the file")

    def checked() -> Iterator[np.ndarray]:
        length = 0
        for block in blocks:
            check_duration((length := length + len(block)) / rate, name)
            finite = block.dtype == np.int16 or np.isfinite(block).all()
            require(finite, f"{name} has samples that are not numbers; mend it")
            yield block

    return Audio.from_blocks(checked(), rate)


def _by_libsndfile(part: Part, name: str) -> list[_Piece]:
    import soundfile

    part.seek(0)
    try:
        with soundfile.SoundFile(part) as sound:
            if sound.frames < _UNKNOWN_LENGTH:
                check_duration(sound.frames / sound.samplerate, name)
            size = BLOCK // -(-sound.channels // 8)  # smaller blocks past 8 channels
            kind = "int16" if sound.subtype == "PCM_16" else "float32"
            reads = (sound.read(size, kind, always_2d=True) for _ in count())
            blocks = takewhile(len, reads)
            audio = _collected(blocks, sound.samplerate, name)
    except soundfile.LibsndfileError:
        return []
    unusual = sound.channels > 2 or sound.format in ("WAVEX", "RF64")
    layout = stated_speakers(part) if unusual else None
    if unusual and sound.format == "OGG":
        layout = speakers.VORBIS.get(sound.channels)
    return [_Piece(replace(audio, subtype=sound.subtype, format=sound.format, speakers=layout))]


def open_container(part: Any, kinds: Iterable[str] = _FORMATS) -> Any:
    import av

    part.seek(0)
    options = {"format_whitelist": ",".join(kinds), "protocol_whitelist": "none"}
    # Before version 19, PyAV refuses a tag that is not UTF-8 unless told otherwise.
    strict = int(av.__version__.partition(".")[0]) < 19
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if strict else {}
    return av.open(part, "r", container_options=options, **lenient)


def stated_speakers(file: Any) -> speakers.Speakers | None:
    import av

    try:
        with open_container(file) as container:
            return speakers.stated([c.name for c in container.streams.audio[0].layout.channels])
    except (av.FFmpegError, IndexError):
        return None


def _by_ffmpeg(part: Part, name: str) -> list[_Piece]:
    """A piece for each run of one rate and layout, as joined files have."""
    import av

    try:
        container = open_container(part)
    except (av.FFmpegError, EOFError):
        return []
    with container:
        if moving_pictures(container):
            return []
        require(container.streams.audio, f"{name} holds no sound; check the file")
        stream, kind = container.streams.audio[0], _FORMATS[container.format.name.split(",")[0]]
        require(stream.codec_context, f"{name} uses a codec that fpsim lacks; save it as FLAC")
        if (tracks := len(container.streams.audio)) > 1:
            warn(f"{name} has {tracks} sound tracks, and only the first was read")
        seconds = float((stream.duration or 0) * stream.time_base)
        if kind in ("FLAC", "M4A"):
            check_duration(seconds, name)
        decoder = Decoder(container, stream)
        pieces = [replace(run, format=kind) for run in runs_of(decoder.frames(), stream, name)]
        if len(pieces) != 1:
            return [_Piece(piece, decoder.is_damaged()) for piece in pieces]
        audio, cut_short = pieces[0], decoder.is_damaged()
        excess = audio.length - round(seconds * audio.rate)
        if kind in ("FLAC", "M4A") or (kind == "MP3" and decoder.states_length(part)):
            cut_short |= excess < (0 if kind == "FLAC" else -_PADDING)
        if kind == "M4A" and 0 < excess < _PADDING:  # the decoder fills the last frame
            audio = replace(audio, length=audio.length - excess)
        return [_Piece(audio.resampled(_original_rate(stream) or audio.rate), cut_short)]


def moving_pictures(container: Any) -> list[Any]:
    """Its video streams, but for covers."""
    import av

    cover = av.stream.Disposition.attached_pic
    return [stream for stream in container.streams.video if not stream.disposition & cover]


class Decoder:
    """Goes on past packets that it cannot decode."""

    def __init__(self, container: Any, stream: Any) -> None:
        self._container, self._stream = container, stream
        self._failed, self._first_byte, self._last = False, 0, b""

    def frames(self) -> Iterator[Any]:
        import av

        try:
            for packet in self._container.demux(self._stream):
                if packet.size:
                    self._first_byte, self._last = self._first_byte or packet.pos or 0, packet
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self._failed = True
        except av.FFmpegError:
            self._failed = True

    def is_damaged(self) -> bool:
        codec = self._stream.codec_context
        if codec.name.startswith(
            "mp3"
        ):  # the tags between joined files fail too, and hold no sound
            return mp3.is_cut_short(bytes(self._last), codec.rate)
        return self._failed

    def states_length(self, part: Part) -> bool:
        """Without one of these headers, ffmpeg guesses an MP3's length from its size."""
        part.seek(first := max(self._first_byte - _FIRST_FRAMES, 0))
        before = part.read(self._first_byte - first) or b""
        return any(tag in before for tag in (b"Xing", b"Info", b"VBRI"))


def runs_of(frames: Iterator[Any], stream: Any, name: str) -> list[Audio]:
    runs = groupby(frames, lambda frame: (frame.rate, frame.layout.name))
    return [_run(run, stream, name) for _, run in runs]


def _run(frames: Iterator[Any], stream: Any, name: str) -> Audio:
    import av

    first = next(frames)
    # Packed, since PyAV cannot show more than 7 planes; and in blocks, since frames are tiny.
    floats = av.AudioResampler(format="flt", frame_size=BLOCK // 8)
    converted = (out for frame in chain([first], frames, [None]) for out in floats.resample(frame))
    layout = [channel.name for channel in first.layout.channels]
    blocks = (frame.to_ndarray().reshape(-1, len(layout)) for frame in converted)
    audio = _collected(blocks, first.rate, name)
    return replace(audio, subtype=_subtype(stream, first), speakers=speakers.stated(layout))


def _subtype(stream: Any, frame: Any) -> str:
    """libsndfile's name for the encoding: for lossless codecs, the least PCM that holds it."""
    codec, header = stream.codec_context.codec.canonical_name, stream.codec_context.extradata
    if codec not in _LOSSLESS and not codec.startswith("pcm_"):
        return {"mp3": "MPEG_LAYER_III", "mp2": "MPEG_LAYER_II"}.get(codec, codec.upper())
    if frame.format.name.startswith(("flt", "dbl")):
        return "FLOAT"
    bits = frame.format.bits if "32" in codec else min(frame.format.bits, 24)
    if codec == "flac" and header:
        bits = (int.from_bytes(header[-34:][12:14]) >> 4 & 31) + 1  # from its STREAMINFO
    return "PCM_S8" if bits <= 8 else f"PCM_{-(-bits // 8) * 8}"


def _original_rate(stream: Any) -> int | None:
    """Opus always decodes at 48 kHz, and its header keeps the rate that it was given."""
    header = stream.codec_context.extradata or b""
    rate = int.from_bytes(header[12:16], "little") if header.startswith(b"OpusHead") else None
    return rate if rate in OPUS_RATES else None
