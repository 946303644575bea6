"""The files of HTTP Live Streaming (RFC 8216): shared fragments, and playlists for each viewer.

A *rendition* is a set of streams that share their fragments. The picture and a lone soundtrack are
one rendition, and a viewer then needs a single playlist. With several soundtracks, or with
subtitles, a viewer gets a playlist for each rendition, and one more that lists those.
"""

from collections.abc import Callable
from functools import cached_property, partial
from html import escape
from math import ceil

import numpy as np

from fpsim.errors import warn
from fpsim.medium.variants import FileNamer, SegmentAddress, SegmentSource, StreamingPackage
from fpsim.videos.io.containers import open_video
from fpsim.videos.io.writing import subtitles
from fpsim.videos.io.writing.subtitles import TextTrack
from fpsim.videos.variants.fragments import Fragmenter
from fpsim.videos.variants.header import VideoFacts
from fpsim.videos.video import Video

_VERSION = 7  # of the protocol, which fragmented MP4 needs
_MPEG_TICKS_PER_SECOND = 90_000
_SAMPLED_SEGMENTS = 100  # on which the peak bit rate is measured
_DEFAULT_TRACK = 1  # ffmpeg's flag


class HlsPackage(StreamingPackage):
    """The arguments are those of `VariantScheme.package`."""

    def __init__(
        self, host: Video, source: SegmentSource, times: np.ndarray, variants: int, name: FileNamer
    ) -> None:
        self._source = source
        self._facts = VideoFacts.of(source.header)
        self._fragmenter = Fragmenter(source)
        self._durations = np.diff(times)
        self._variants = variants
        self._name = name
        streams = list(range(1 + len(self._facts.tracks)))
        self._renditions = [streams] if len(streams) <= 2 else [[stream] for stream in streams]
        self._subtitles = _read_subtitles(host, self._facts)

    def shared_files(self) -> dict[str, Callable[[], bytes]]:
        files: dict[str, Callable[[], bytes]] = {}
        last_segment = len(self._durations) - 1
        for rendition, streams in enumerate(self._renditions):
            files[initialisation_name(self._name, rendition)] = partial(
                self._fragmenter.initialisation, streams
            )
            for (segment, variant), name in np.ndenumerate(self._fragment_names[rendition]):
                is_last = segment == last_segment
                files[name] = partial(self._fragmenter.fragment, streams, segment, variant, is_last)
        for number, track in enumerate(self._subtitles):
            text_name = f"{self._name(f'text/{number}')}.vtt"
            files[text_name] = partial(_web_vtt, track, self._fragmenter.delay_seconds)
            files[self._subtitle_playlist_name(number)] = partial(self._text_playlist, text_name)
        return files

    def playlists(self, viewer: str, word: np.ndarray) -> dict[str, bytes]:
        main_name = f"{self._name(f'playlist/{viewer}')}.m3u8"
        if len(self._renditions) == 1 and not self._subtitles:
            return {main_name: self._media_playlist(0, word)}
        files = {}
        for rendition in range(len(self._renditions)):
            name = self._name(f"rendition/{rendition}/{viewer}")
            files[f"{name}.m3u8"] = self._media_playlist(rendition, word)
        return files | {main_name: self._multivariant_playlist(list(files))}

    def _subtitle_playlist_name(self, number: int) -> str:
        return f"{self._name(f'subtitles/{number}')}.m3u8"

    @cached_property
    def _fragment_names(self) -> np.ndarray:
        """Renditions x segments x variants."""
        names = np.empty((len(self._renditions), len(self._durations), self._variants), object)
        for rendition, segment, variant in np.ndindex(names.shape):
            name = self._name(f"fragment/{rendition}/{segment}/{variant}")
            names[rendition, segment, variant] = f"{name}.m4s"
        return names

    @cached_property
    def _entries(self) -> np.ndarray:
        """The two lines that list each fragment, so that a playlist only has to join them."""
        durations = [f"#EXTINF:{seconds:.5f},\n" for seconds in self._durations.tolist()]
        return np.array(durations, object)[:, None] + self._fragment_names

    def _media_playlist(self, rendition: int, word: np.ndarray) -> bytes:
        initialisation = f'#EXT-X-MAP:URI="{initialisation_name(self._name, rendition)}"'
        entries = self._entries[rendition, np.arange(len(word)), word].tolist()
        return _playlist_of(self._durations.max(), [initialisation, *entries])

    def _text_playlist(self, text_name: str) -> bytes:
        seconds = self._durations.sum()
        return _playlist_of(seconds, [f"#EXTINF:{seconds:.5f},", text_name])

    def _multivariant_playlist(self, media_names: list[str]) -> bytes:
        picture_name, *sound_names = media_names
        lines = []
        attributes = f"BANDWIDTH={self._peak_bit_rate}"
        if sound_names:
            attributes += ',AUDIO="AUDIO"'
            tracks = self._facts.tracks
            default = int(np.argmax([track.disposition & _DEFAULT_TRACK for track in tracks]))
            labels = [track.labels for track in tracks]
            lines += _rendition_tags("AUDIO", labels, sound_names, default)
        if self._subtitles:
            attributes += ',SUBTITLES="SUBTITLES"'
            labels = [track.labels for track in self._subtitles]
            names = list(map(self._subtitle_playlist_name, range(len(labels))))
            lines += _rendition_tags("SUBTITLES", labels, names, default=None)
        return _text_of([*lines, f"#EXT-X-STREAM-INF:{attributes}", picture_name])

    @cached_property
    def _peak_bit_rate(self) -> int:
        """An estimate from some segments. There is no other bit rate for a player to choose."""
        streams = range(1 + len(self._facts.tracks))
        spacing = ceil(len(self._durations) / _SAMPLED_SEGMENTS)
        rates = []
        for segment in range(0, len(self._durations), spacing):
            parts = [self._source.read(SegmentAddress(stream, segment, 0)) for stream in streams]
            rates.append(8 * sum(len(part.data) for part in parts) / self._durations[segment])
        return ceil(max(rates))


def initialisation_name(name: FileNamer, rendition: int = 0) -> str:
    return f"{name(f'initialisation/{rendition}')}.mp4"


def _read_subtitles(host: Video, facts: VideoFacts) -> list[TextTrack]:
    assert host.origin
    with open_video(host.origin.open) as original:
        tracks = subtitles.text_tracks(original, host.origin.clock, facts.zero_seconds)
        if lost := len(original.streams.subtitles) - len(tracks):
            warn(f"the stream lacks {lost} track(s) of subtitles that are pictures or data")
    return tracks


def _text_of(lines: list[str]) -> bytes:
    header = ["#EXTM3U", f"#EXT-X-VERSION:{_VERSION}", "#EXT-X-INDEPENDENT-SEGMENTS"]
    return "\n".join([*header, *lines, ""]).encode()


def _playlist_of(longest_seconds: float, lines: list[str]) -> bytes:
    target = max(int(longest_seconds + 0.5), 1)
    header = [f"#EXT-X-TARGETDURATION:{target}", "#EXT-X-PLAYLIST-TYPE:VOD"]
    return _text_of([*header, *lines, "#EXT-X-ENDLIST"])


def _rendition_tags(
    kind: str, labels: list[dict[str, str]], uris: list[str], default: int | None
) -> list[str]:
    """A line for each track of one kind. Their names must differ."""
    names = [_quotable(own.get("title") or own.get("language", "Track")) for own in labels]
    lines = []
    for number, (own, name, uri) in enumerate(zip(labels, names, uris, strict=True)):
        unique_name = f"{name} {number + 1}" if names.count(name) > 1 else name
        attributes = [f"TYPE={kind}", f'GROUP-ID="{kind}"', f'NAME="{unique_name}"']
        if "language" in own:
            attributes.append(f'LANGUAGE="{_quotable(own["language"])}"')
        attributes += [f"DEFAULT={'YES' if number == default else 'NO'}", f'URI="{uri}"']
        lines.append(f"#EXT-X-MEDIA:{','.join(attributes)}")
    return lines


def _quotable(text: str) -> str:
    """A playlist has no way to escape a quotation mark or the end of a line."""
    return " ".join(text.replace('"', "'").split())


def _web_vtt(track: TextTrack, delay_seconds: int) -> bytes:
    mapping = f"X-TIMESTAMP-MAP=MPEGTS:{delay_seconds * _MPEG_TICKS_PER_SECOND},LOCAL:00:00:00.000"
    blocks = [f"WEBVTT\n{mapping}"]
    for cue in track.cues:
        lines = [escape(line, quote=False) for line in cue.text.splitlines() if line.strip()]
        blocks.append("\n".join([f"{_clock(cue.start)} --> {_clock(cue.end)}", *lines]))
    return ("\n\n".join(blocks) + "\n").encode()


def _clock(seconds: float) -> str:
    """A time as WebVTT writes it.

    >>> _clock(3723.5)
    '01:02:03.500'
    """
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}:{minutes:02}:{milliseconds / 1000:06.3f}"
