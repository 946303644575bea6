"""Videos from files. Opening one reads its packets' times, and decodes only a first frame."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import InputError, require, warn
from fpsim.recordings.audio import check_duration
from fpsim.recordings.io.decoding import moving_pictures, open_container
from fpsim.support.threads import thread_count
from fpsim.videos.frames import COLOUR_TAGS, from_av
from fpsim.videos.io import soundtracks
from fpsim.videos.io.containers import KINDS, Opener, opened, shared
from fpsim.videos.video import IN_MEMORY, Frame, FrameFormat, FrameSource, Video

MAX_PIXELS = 8192 * 4320  # 8K
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}  # ITU-T H.273's numbers
_PROGRESSIVE, _FULL_RANGE = (0, 1), 2  # ffmpeg's numbers for field orders, and for a range
_MISSING = 0.25  # seconds by which a whole file's packets may end before its header says
_ONLY_SOUND = re.compile(rb"fLaC|FORM|RIFF....WAVE", re.DOTALL)
_USUAL_RATE = 25  # frames a second, for a file that gives none
_REORDERED = 8  # frames: in an open group, so many may need the key frame before
_DECODER_THREADS = 4  # more would only take memory


@dataclass(frozen=True)
class _Packets:
    ticks: np.ndarray
    seekable: bool  # whether each packet says when it is shown
    cut_short: bool


def read(file: BinaryIO, name: str, whole: bool = False) -> Video | None:
    """None if the file has no moving pictures. `whole` refuses what a copy could not keep."""
    if _ONLY_SOUND.match(file.read(12)):  # which spares loading ffmpeg
        return None
    import av

    try:
        container = open_container(file, KINDS)
    except (av.FFmpegError, EOFError):
        return None
    with container:
        if not (streams := moving_pictures(container)):
            return None
        stream, kind = streams[0], KINDS[container.format.name.split(",")[0]]
        _check_header(container, stream, name)
        if len(streams) > 1:
            warn(f"{name} has {len(streams)} video streams, and only the first was read")
        packets, index, tick = _scan(container, stream, name), stream.index, stream.time_base
        codec = stream.codec_context.codec.canonical_name
    if packets.cut_short:
        require(not whole, f"{name} is damaged or cut short; get a whole copy")
        warn(f"{name} is damaged or cut short, and was read as far as it goes")
    opener = shared(file)
    frame_format, rows, columns = _first_look(opener, index, name, whole)
    frames = partial(
        _frames, opener, index, packets, (frame_format, rows, columns), name if whole else None
    )
    return Video(
        frame_source=FrameSource(frames, keep=len(packets.ticks) * rows * columns <= IN_MEMORY),
        ticks=packets.ticks,
        tick=tick,
        rows=rows,
        columns=columns,
        frame_format=frame_format,
        sound=cache(partial(soundtracks.read, opener, name, whole)),
        origin=opener,
        format=kind,
        codec=codec,
    )


def _check_header(container: Any, stream: Any, name: str) -> None:
    require(stream.codec_context, f"{name} uses a codec that fpsim lacks; save it as H.264")
    require(
        stream.codec_context.width * stream.codec_context.height <= MAX_PIXELS,
        f"{name} has frames larger than 8K; shrink it first",
    )
    check_duration((container.duration or 0) / 10**6, name)


def _scan(container: Any, stream: Any, name: str) -> _Packets:
    import av

    shown, decoded, last, end, corrupt = [], [], 0, 0.0, False
    with suppress(av.FFmpegError):
        for packet in container.demux():
            if not packet.size:
                continue
            if (time := packet.dts if packet.pts is None else packet.pts) is not None:
                end = max(end, float((time + (packet.duration or 0)) * packet.time_base))
            corrupt |= packet.is_corrupt
            if packet.stream is stream and not packet.is_discard:
                shown.append(packet.pts)
                decoded.append(packet.dts)
                last = packet.duration or 0
    require(shown, f"{name} is damaged or holds no frame; get a whole copy")
    # AVI's times are those of decoding, whatever ffmpeg guesses of the order of showing.
    seekable = container.format.name != "avi" and _distinct(shown)
    usual = max(1, round(1 / (stream.guessed_rate or _USUAL_RATE) / stream.time_base))
    given = shown if seekable else decoded if _distinct(decoded) else None
    starts = np.sort(given) if given else usual * np.arange(len(shown))
    ticks = np.r_[starts, starts[-1] + (last or usual)].astype(np.int64)
    check_duration(float(int(ticks[-1] - ticks[0]) * stream.time_base), name)
    stated = (container.duration or 0) / 10**6
    if container.format.name == "avi":  # ffmpeg shrinks its duration to what the file has left
        stated = float(stream.frames * stream.time_base)
    slack = max(_MISSING, float(3 * usual * stream.time_base))
    return _Packets(ticks, seekable, cut_short=corrupt or end < stated - slack)


def _distinct(times: list[int | None]) -> bool:
    return None not in times and len(set(times)) == len(times)


def _decoded(container: Any, stream: Any, strict: str | None) -> Iterator[Any]:
    """`strict` is the name of a file that must have no damage. Others go on past it."""
    import av

    stream.thread_type, stream.thread_count = "AUTO", min(_DECODER_THREADS, thread_count())
    damage = InputError(f"{strict} has damaged frames; get a whole copy")
    packets = container.demux(stream)
    while True:
        try:
            if (packet := next(packets, None)) is None:
                return
            frames = packet.decode()
        except av.FFmpegError:
            if strict:
                raise damage from None
            continue
        if strict and any(frame.is_corrupt for frame in frames):
            raise damage
        yield from frames


def _first_look(opener: Opener, index: int, name: str, whole: bool) -> tuple[FrameFormat, int, int]:
    with opened(opener) as container:
        stream = container.streams[index]
        if (frame := next(_decoded(container, stream, None), None)) is None:
            raise InputError(f"{name} is damaged: no frame can be decoded; get a whole copy")
        require(
            frame.width * frame.height <= MAX_PIXELS,
            f"{name} has frames larger than 8K; shrink it first",
        )
        if whole:
            _require_keepable(stream, frame, name)
        kind, matrix = frame.format, frame.side_data.get("DISPLAYMATRIX")
        rgb = kind.is_rgb or kind.has_palette
        tags = {} if rgb else {tag: int(getattr(frame, tag)) for tag in COLOUR_TAGS}
        frame_format = FrameFormat(
            pixels=_planar(kind),
            full_range=not rgb and (frame.color_range == _FULL_RANGE or "yuvj" in kind.name),
            tags=tags,
            aspect=stream.sample_aspect_ratio or None,
            matrix=tuple(np.frombuffer(matrix, np.int32).tolist()) if matrix else None,
            turns=round(frame.rotation / 90) % 4,
        )
        return frame_format, frame.height, frame.width


def _require_keepable(stream: Any, frame: Any, name: str) -> None:
    require(
        frame.color_trc not in _HDR_TRANSFERS,
        f"{name} is HDR ({_HDR_TRANSFERS.get(frame.color_trc)}), which a copy would not keep; "
        "export it as SDR",
    )
    require(
        not frame.interlaced_frame and stream.codec_context.field_order in _PROGRESSIVE,
        f"{name} is interlaced, which a copy would not keep; deinterlace it",
    )
    bits = frame.format.components[0].bits
    require(bits <= 10, f"{name} has {bits} bits a sample, and a copy keeps 10; export it with 10")
    if any(component.is_alpha for component in frame.format.components):
        warn(f"{name} has an alpha channel, which its copies lack")


def _planar(kind: Any) -> str:
    """The least planar YUV that holds a pixel format."""
    grey = len(kind.components) < 3 and not kind.has_palette
    narrow, low = grey or kind.chroma_width(16) < 16, grey or kind.chroma_height(16) < 16
    sampling = "420" if narrow and low else "422" if narrow else "444"
    return f"yuv{sampling}p{'10le' if kind.components[0].bits > 8 else ''}"


def _frames(
    opener: Opener,
    index: int,
    packets: _Packets,
    form: tuple[FrameFormat, int, int],
    strict: str | None,
    start: int,
) -> Iterator[Frame]:
    """One frame for each tick. Where a decoder gives none, the one before stands."""
    ticks, place, last = packets.ticks, start, None
    with opened(opener) as container:
        stream = container.streams[index]
        if packets.seekable and start and container.format.name.startswith(("mov", "matroska")):
            container.seek(int(ticks[max(start - _REORDERED, 0)]), stream=stream)
        for count, frame in enumerate(_decoded(container, stream, strict)):
            timed = packets.seekable and frame.pts is not None
            number = int(np.searchsorted(ticks, frame.pts)) if timed else count
            while place < min(number + 1, len(ticks) - 1):
                yield from_av(last if last and place < number else frame, *form)
                place += 1
            last = frame
    if last is None:
        raise InputError(f"{strict or 'a video'} has damaged frames; get a whole copy")
    for _ in range(place, len(ticks) - 1):
        yield from_av(last, *form)
