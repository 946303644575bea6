"""Recordings to files: by libsndfile, or by ffmpeg for AAC and for a layout of speakers."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import require
from fpsim.recordings.audio import BITS, FLOATS, Audio
from fpsim.recordings.io import mp3, speakers

FORMATS = {
    "wav": "WAV", "flac": "FLAC", "aiff": "AIFF", "aif": "AIFF", "ogg": "OGG", "opus": "OGG",
    "mp3": "MP3", "m4a": "M4A",
}  # fmt: skip
LOSSY = {"ogg": "VORBIS", "opus": "OPUS", "mp3": "MPEG_LAYER_III", "m4a": "AAC"}
_MOST_BYTES = 2**32 - 2**10  # that a 32-bit size can state, less the headers
_WRITE_BLOCK = 2**14  # libvorbis crashes on one large write
_USUAL_VORBIS, _USUAL_KILOBITS = 8, {"opus": 96, "mp3": 128, "m4a": 128}  # for each channel
_KILOBITS = (6, 256)  # for each channel: Opus's range
_PCM = {
    "PCM_U8": "u8", "PCM_S8": "s8", "PCM_16": "s16", "PCM_24": "s24", "PCM_32": "s32",
    "FLOAT": "f32", "DOUBLE": "f64",
}  # fmt: skip


def bits(audio: Audio) -> int:
    return (BITS | FLOATS).get(audio.subtype, 16)


def needs_wide_sizes(audio: Audio) -> bool:
    return audio.length * audio.channels * bits(audio) // 8 >= _MOST_BYTES


def quality_range(audio: Audio, extension: str) -> tuple[int, int]:
    require(extension in LOSSY, f"{extension} is lossless and has no quality; use mp3")
    if extension == "ogg":
        return 0, 10
    if extension == "mp3":
        return min(mp3.bit_rates(audio.rate)), max(mp3.bit_rates(audio.rate))
    return _KILOBITS[0] * audio.channels, _KILOBITS[1] * audio.channels


def quality_used(audio: Audio, extension: str, asked: float | None) -> float:
    if asked is None:
        usual = _USUAL_VORBIS if extension == "ogg" else _USUAL_KILOBITS[extension] * audio.channels
        return min(usual, quality_range(audio, extension)[1])
    if extension == "mp3":
        return min(mp3.bit_rates(audio.rate), key=lambda kilobits: abs(kilobits - int(asked)))
    return asked


def write(audio: Audio, file: BinaryIO, extension: str, quality: float | None) -> None:
    """`quality` is in kbit/s over all channels, or 0 to 10 for Vorbis. No tags are written."""
    kind = FORMATS[extension]
    if kind == "OGG" and audio.channels in speakers.VORBIS:
        audio = speakers.rearranged(audio, speakers.VORBIS[audio.channels])
    if kind == "M4A":
        kilobits = quality_used(audio, extension, quality)
        options = {"movie_timescale": str(audio.rate)}  # so that the length is exact
        _by_ffmpeg(audio, file, "ipod", options, "aac", bit_rate=int(kilobits * 1000))
    elif extension in LOSSY:
        _by_libsndfile(
            audio, file, kind, LOSSY[extension], **_lossy_options(audio, extension, quality)
        )
    elif audio.speakers:
        _with_speakers(audio, file, kind)
    else:
        kind = (
            "WAVEX" if kind == "WAV" and audio.format == "WAVEX" and audio.channels <= 2 else kind
        )
        kind = "RF64" if kind.startswith("WAV") and needs_wide_sizes(audio) else kind
        _by_libsndfile(audio, file, kind, _closest_subtype(audio, kind))


def _lossy_options(audio: Audio, extension: str, quality: float | None) -> dict[str, Any]:
    low, high = quality_range(audio, extension)
    # libsndfile rounds a bit rate down, and refuses a level of exactly 1.
    wanted = quality_used(audio, extension, quality) + (0.01 if extension == "mp3" else 0)
    return {
        "compression_level": min(max((high - wanted) / (high - low), 0), 0.9999),
        "bitrate_mode": "CONSTANT" if extension == "mp3" else None,
    }


def _closest_subtype(audio: Audio, kind: str) -> str:
    import soundfile

    same_depth = [name for name, depth in BITS.items() if depth == bits(audio)]
    own = [audio.subtype] if audio.subtype in BITS | FLOATS else []
    return next(s for s in [*own, *same_depth, "PCM_24"] if soundfile.check_format(kind, s))


def _by_libsndfile(audio: Audio, file: BinaryIO, kind: str, subtype: str, **options: Any) -> None:
    import soundfile

    stored = replace(audio, subtype=subtype)
    with soundfile.SoundFile(
        file, "w", audio.rate, audio.channels, subtype, None, kind, **options
    ) as sound:
        if subtype == "PCM_16":  # the usual case, in one pass
            from fpsim.recordings.kernels import to_16_bits

            for block in audio.blocks():
                sound.write(
                    to_16_bits(np.require(block, np.float32, ["C", "W"]).ravel()).reshape(
                        block.shape
                    )
                )
            return
        for block in map(stored.quantize, audio.blocks()):
            block = (block * 2.0**31).astype(np.int32) if subtype in BITS else block
            for start in range(0, len(block), _WRITE_BLOCK):
                sound.write(np.ascontiguousarray(block[start : start + _WRITE_BLOCK]))


def _with_speakers(audio: Audio, file: BinaryIO, kind: str) -> None:
    audio = replace(audio, subtype=_closest_subtype(audio, kind))
    if kind == "FLAC":
        _by_ffmpeg(audio, file, "flac", {}, "flac", format="s16" if bits(audio) <= 16 else "s32")
        return
    if bits(audio) == 8:
        codec = "pcm_u8" if kind == "WAV" else "pcm_s8"
    else:
        codec = f"pcm_{_PCM[audio.subtype]}{'le' if kind == 'WAV' else 'be'}"
    options = {"rf64": "always"} if needs_wide_sizes(audio) else {}
    _by_ffmpeg(audio, file, kind.lower(), options, codec)


def _by_ffmpeg(
    audio: Audio,
    file: BinaryIO,
    container: str,
    options: dict[str, str],
    codec: str,
    **settings: Any,
) -> None:
    import av

    order = speakers.in_order(speakers.assumed(audio) or ())
    if codec == "aac":  # its standard layouts have the surround pair at the back
        order = speakers.in_order(speakers.roles(order))
    audio, layout, done = speakers.rearranged(audio, order), "+".join(order), 0
    with av.open(file, "w", format=container, options=options | {"fflags": "bitexact"}) as output:
        stream = output.add_stream(codec, audio.rate, layout=layout, **settings)
        for block in audio.blocks():
            values = np.ascontiguousarray(block if codec == "aac" else audio.quantize(block))
            frame = av.AudioFrame.from_ndarray(values.reshape(1, -1), "flt", layout)
            frame.rate, frame.pts = audio.rate, done
            output.mux(stream.encode(frame))
            done += len(block)
        output.mux(stream.encode())
