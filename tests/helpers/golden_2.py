"""Generated hosts and hand-written campaign folders, for the golden values of format 2.

The hosts use integers alone and every stored parameter is written here, so no value depends on
what `init` chooses. Videos are FFV1 with PCM or FLAC, which define every decoded sample.

The values were recorded with fpsim 1.2.0. Never remake them, or change a case.
Run in tests/, `python -m helpers.golden_2` records the cases that have no values yet, and no others.
"""

import base64
import hashlib
import io
import json
import sqlite3
import tempfile
import zlib
from contextlib import closing
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import sqrt
from pathlib import Path

import av
import numpy as np

import fpsim
from fpsim.formats.v2 import commitment, mixing, recordings, videos
from helpers import golden
from helpers.paths import FIXTURES

FOLDER = FIXTURES / "format-2-golden"
FIRST = 1500  # samples kept from the start of a copy
LAST = 500  # from its end
SPREAD = 2500  # and from all over it
BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "VORBIS": 16}
ZWICKER_EDGES = (0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320)
ZWICKER_EDGES += (2700, 3150, 3700, 4400, 5300, 6400)
FORMAT_1_CASES = golden.cases()


# These two functions hold the only uses of fpsim beyond docs/python.md and fpsim.formats.


def chroma_of(video):
    return [plane for frame in video.frames() for plane in frame[1:]]


def alpha_of(picture):
    return picture.alpha


@dataclass
class Outcome:
    """`values` are arrays of integers that floats may disturb. `facts` must match exactly."""

    values: dict = field(default_factory=dict)
    facts: dict = field(default_factory=dict)

    def add_mark(self, name, host, copy, unit):
        """Keeps the copy's shape, and some of its differences from the host in that unit."""
        self.facts[f"{name}/shape"] = list(copy.shape)
        self.add_values(name, copy.astype(float) - host, unit)

    def add_values(self, name, values, unit=2**-20):
        """Keeps a small array whole, and a sample of a large one."""
        values = np.ravel(values)
        if len(values) > FIRST + LAST + SPREAD:
            spread = np.arange(SPREAD) * 2_654_435_761 % len(values)
            values = np.concatenate([values[:FIRST], values[-LAST:], values[spread]])
        self.values[name] = np.rint(values / unit).astype(np.int32)


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def digest(arrays):
    return sha256(b"".join(np.asarray(array, "<u2").tobytes() for array in arrays))[:16]


def embedding(style, layout, strength, pilot_share=0.05, tracks=()):
    """The table of that name in host.json."""
    return {
        "layout": layout,
        "style": style,
        "strength": strength,
        "pilot_share": pilot_share,
        "distortion": 1.0,
        "pilots": 64,
        "tracks": list(tracks),
    }


@dataclass(frozen=True)
class Picture:
    """A host picture. The marked `region` is by default all of it, and the `grid` that region."""

    shape: tuple = (97, 131, 3)
    bits: int = 8
    style: str = "perceptual"
    region: tuple | None = None
    grid: tuple | None = None
    slots: int = 2000
    alpha: bool = False
    deviation: float = 5.0  # of the mark, in levels of 255

    def samples(self):
        return golden.picture(*self.shape, 2**self.bits - 1)

    def record(self):
        """The table `host` of host.json."""
        return {
            "medium": "image",
            "file": "original.tiff",
            "format": "TIFF",
            "shape": self.shape,
            "dtype": f"<u{self.bits // 8}",
            "colour": {},
            "dpi": None,
        }

    def files(self):
        """The contents of the files beside host.json."""
        samples = self.samples().astype(self.record()["dtype"])
        files = {"original.tiff": b"never decoded", "samples.raw": samples.tobytes()}
        if self.alpha:
            files["alpha.raw"] = samples[::-1, ::-1, 0].tobytes()
        return files

    def embedding(self):
        """The stored parameters of the mark."""
        rows, columns = self.region or self.shape[:2]
        grid_rows, grid_columns = self.grid or (rows, columns)
        layout = {
            "rows": rows,
            "columns": columns,
            "grid_rows": grid_rows,
            "grid_columns": grid_columns,
            "skipped": 8 + self.slots // 256,
            "slots": self.slots,
        }
        deviation = self.deviation * (2**self.bits - 1) / 255
        return embedding(self.style, layout, deviation * sqrt(rows * columns))

    def describe(self, copy, name, outcome):
        """Adds what is compared of a copy to the outcome."""
        outcome.add_mark(name, self.samples(), copy.samples, 1)
        outcome.facts[f"{name}/bits"] = 8 * copy.samples.itemsize
        alpha = alpha_of(copy)
        outcome.facts[f"{name}/alpha"] = None if alpha is None else digest([alpha])


@dataclass(frozen=True)
class Recording:
    """A host recording, or a video's soundtrack. A `style` of None leaves a soundtrack unmarked."""

    length: int = 16_000
    polarities: tuple = (1,)  # one for each channel
    rate: int = 8000
    hop: int = 128
    subtype: str = "PCM_16"
    style: str | None = "perceptual"
    band: tuple = (6, 90)  # the bins `low` and `high`
    slots: int = 4000
    sound: str = "notes"  # or "tone", or "silence"
    gain: float = 1.0  # a power of two
    start: int = 0  # the first sample that is taken from `golden.recording`
    delay: int = 0  # samples by which a soundtrack's decoder now starts it late

    def samples(self):
        """Samples x channels, with full scale at 1."""
        channels = len(self.polarities)
        if self.sound == "silence":
            return np.zeros((self.length, channels))
        if self.sound == "tone":  # a sinusoid at a sixth of the rate
            return np.resize([2, 1, -1, -2, -1, 1], (channels, self.length)).T / 8
        bits = min(BITS.get(self.subtype, 16), 16)
        notes = golden.recording(self.start + self.length, channels, bits)[self.start :]
        return self.gain * np.minimum(notes * self.polarities, 1 - 2 ** (1 - bits))

    def record(self):
        """The table `host` of host.json."""
        is_short = self.subtype in ("PCM_U8", "PCM_S8", "PCM_16")
        return {
            "medium": "audio",
            "file": "original.wav",
            "format": "WAV",
            "shape": (self.length, len(self.polarities)),
            "dtype": "<i2" if is_short else "<f4",
            "rate": self.rate,
            "subtype": self.subtype,
            "speakers": None,
        }

    def files(self):
        """The contents of the files beside host.json."""
        dtype = self.record()["dtype"]
        samples = self.samples() * (2**15 if dtype == "<i2" else 1)
        return {"original.wav": b"never decoded", "samples.raw": samples.astype(dtype).tobytes()}

    def embedding(self):
        """The stored parameters of the mark."""
        if self.style is None:
            return None
        low, high = self.band
        frames = self.length // self.hop - 1
        layout = {
            "hop": self.hop,
            "frames": frames,
            "low": low,
            "high": high,
            "slots": self.slots,
            "level": 0.3 * self.gain,
        }
        root_of_cells = sqrt(frames * (high - low))
        if self.style != "perceptual":
            return embedding(self.style, layout, 0.02 * root_of_cells)
        edges = {2 * self.hop * hertz // self.rate for hertz in ZWICKER_EDGES}
        starts = sorted(edge for edge in edges if edge < high)
        layout["edges"] = [*starts, high]
        layout["polarities"] = self.polarities
        layout["ceilings"] = [self.gain**2 * (1 + band % 5) / 200 for band in range(len(starts))]
        layout["scale"] = 2.5
        return embedding(self.style, layout, 0.25 * root_of_cells)

    def describe(self, copy, name, outcome):
        """Adds what is compared of a copy to the outcome."""
        host = self.samples()
        samples = copy.samples.astype(float)
        bits = BITS.get(self.subtype)
        outcome.add_mark(name, host, samples, self.gain * 2 ** (1 - min(bits or 24, 24)))
        if self.style == "perceptual":
            outcome.facts[f"{name}/zeros stay"] = not samples[host == 0].any()
        if self.style is None:
            outcome.facts[f"{name}/unchanged"] = np.array_equal(samples, host)
        if bits:
            outcome.facts[f"{name}/rounded"] = not (samples * 2 ** (bits - 1) % 1).any()
        if bits and host.min() == -1:
            outcome.facts[f"{name}/clipped to"] = [samples.min(), samples.max()]

    def anchor(self):
        """A soundtrack's entry in the list `sound` of host.json."""
        first_channel = self.samples()[:, 0]
        place = int(np.abs(first_channel[:-128]).argmax())
        kept = first_channel[place : place + 128]
        return {"length": self.length, "place": place, "samples": kept.tolist()}


@dataclass(frozen=True)
class Video:
    """A host video: a picture that moves by `pan` pixels a frame, and is inverted from a `cut`."""

    shape: tuple = (14, 48, 64)  # frames, rows and columns
    pixels: str = "yuv420p"
    full_range: bool = False
    style: str = "perceptual"
    grid: tuple = (24, 32)
    slots: int = 300
    turns: int = 2
    hold: int = 4
    fade: int = 1
    pan: tuple = (0, 0)
    cut: int | None = None
    rotation: int = 0  # degrees, for display
    tracks: tuple = ()

    @property
    def peak(self):
        return 1023 if self.pixels.endswith("10le") else 255

    def motion(self):
        """Frames x (down, across). The pan is uneven, and rests at the start and at the cut."""
        steps = np.outer(1 + np.arange(self.shape[0]) % 2, self.pan)
        steps[[0, self.cut or 0]] = 0
        return steps

    def samples(self):
        """The lumas, as frames x rows x columns x 1."""
        still = golden.picture(*self.shape[1:], 1, self.peak)
        lumas = np.array([np.roll(still, place, (0, 1)) for place in self.motion().cumsum(axis=0)])
        if self.cut:
            lumas[self.cut :] = self.peak - lumas[self.cut :]
        return lumas

    def record(self):
        """The table `host` of host.json."""
        return {
            "medium": "video",
            "file": "original.mkv",
            "format": "MKV",
            "shape": (*self.shape, 1),
            "codec": "ffv1",
            "pixels": self.pixels,
            "sound": [track.anchor() for track in self.tracks],
        }

    def files(self):
        thumbnails = io.BytesIO()
        np.save(thumbnails, np.zeros((self.shape[0], 18, 32), np.uint8))
        return {"original.mkv": matroska(self), "thumbnails.npy": thumbnails.getvalue()}

    def embedding(self):
        """The stored parameters of the mark, and of its soundtracks' marks."""
        frames, rows, columns = self.shape
        unit = (self.peak + 1) // 256
        motion = zlib.compress(self.motion().astype("<i2").tobytes())
        layout = {
            "rows": rows,
            "columns": columns,
            "grid_rows": self.grid[0],
            "grid_columns": self.grid[1],
            "skipped": 9,
            "slots": self.slots,
            "frames": frames,
            "turns": self.turns,
            "hold": self.hold,
            "fade": self.fade,
            "black": 0 if self.full_range else 16 * unit,
            "white": self.peak if self.full_range else 235 * unit,
            "motion": base64.b64encode(motion).decode(),
            "scale": 0.3,
        }
        strength = 8 * unit * sqrt(frames * rows * columns)
        tracks = [track.embedding() for track in self.tracks]
        return embedding(self.style, layout, strength, 0.25, tracks)

    def describe(self, copy, name, outcome):
        """Adds what is compared of a copy and of its soundtracks to the outcome."""
        outcome.add_mark(name, self.samples(), copy.samples, 1)
        outcome.facts[f"{name}/chroma"] = digest(chroma_of(copy))
        for number, (track, marked) in enumerate(zip(self.tracks, copy.tracks, strict=True)):
            track.describe(marked, f"{name}/track {number}", outcome)


def matroska(video):
    """The bytes of a lossless file of a `Video`, written without fpsim."""
    file = io.BytesIO()
    with av.open(file, "w", "matroska") as container:
        stream = container.add_stream("ffv1", 8)
        stream.height, stream.width = video.shape[1:]
        stream.pix_fmt = video.pixels
        stream.codec_context.color_range = 2 if video.full_range else 1
        if video.rotation:
            stream.set_display_rotation(video.rotation)
        sound_streams = [_add_sound_stream(container, track) for track in video.tracks]
        for luma in video.samples():
            container.mux(stream.encode(_video_frame(video, luma)))
        container.mux(stream.encode())
        for sound_stream, track in zip(sound_streams, video.tracks, strict=True):
            container.mux(sound_stream.encode(_sound_frame(track)))
            container.mux(sound_stream.encode())
    return file.getvalue()


def _video_frame(video, luma):
    """A frame of that luma, with a generated picture in each chroma plane."""
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], video.pixels)
    dtype = np.uint8 if video.peak == 255 else np.uint16
    for index, plane in enumerate(frame.planes):
        values = golden.picture(plane.height, plane.width, index, video.peak) if index else luma
        padded = np.frombuffer(plane, dtype).reshape(plane.height, -1)
        padded[:, : plane.width] = values[:, :, -1]
    return frame


def _speakers(track):
    return {1: "mono", 2: "stereo", 6: "5.1"}[len(track.polarities)]


def _add_sound_stream(container, track):
    codec = {"PCM_16": "flac", "PCM_24": "pcm_s24le", "FLOAT": "pcm_f32le"}[track.subtype]
    return container.add_stream(codec, track.rate, layout=_speakers(track))


def _sound_frame(track):
    """A whole soundtrack as one frame, after its `delay`."""
    kind, dtype, scale = {
        "PCM_16": ("s16", np.int16, 2**15),
        "PCM_24": ("s32", np.int32, 2**31),
        "FLOAT": ("flt", np.float32, 1),
    }[track.subtype]
    samples = np.pad(track.samples(), [(track.delay, 0), (0, 0)])
    interleaved = (samples * scale).astype(dtype).reshape(1, -1)
    frame = av.AudioFrame.from_ndarray(interleaved, kind, _speakers(track))
    frame.rate = track.rate
    frame.time_base = Fraction(1, track.rate)
    frame.pts = 0
    return frame


def keyed_code(q, positions):
    parameters = {"q": q, "positions": positions, "locator": 0, "group": None}
    return FORMAT_1_CASES["grey-plain"]["code"] | {"n": positions, "q": q, "parameters": parameters}


def code_that_needs(coordinates):
    """A binary code that takes so many coordinates, with 64 pilots and 256 empty ones."""
    return keyed_code(2, coordinates - 64 - 256)


def stored_words(code):
    """The bytes of a codebook.npz, whose law is not that of its words."""
    words = golden.picture(code["capacity"], code["n"], 1, 2**16 - 1)[:, :, 0] % code["q"]
    law = np.full((code["n"], code["q"]), 1 / code["q"])
    file = io.BytesIO()
    np.savez(file, words=words.astype(np.uint8), law=law)
    return file.getvalue()


def _sealed(content):
    content = {"format": 2} | content
    checksum = sha256(json.dumps(content, sort_keys=True).encode())
    return json.dumps(content | {"checksum": checksum}).encode()


def _write_files(folder, files):
    """Writes them into a new folder, and returns their hashes."""
    folder.mkdir(parents=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return {name: sha256(data) for name, data in files.items()}


def _write_ledger(path, users):
    """A ledger of numbered recipients, to whom nothing was issued."""
    state = json.dumps({"count": users, "headings": [], "hosts": [], "copies": 0})
    tables = """
        PRAGMA synchronous = OFF;
        CREATE TABLE state (content, checksum);
        CREATE TABLE people (user INTEGER PRIMARY KEY, name UNIQUE, content, checksum);
        CREATE TABLE addresses (address, user);
        CREATE TABLE copies (number INTEGER PRIMARY KEY, user, sha256, recipe, content, checksum);
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(tables)
        database.execute("INSERT INTO state VALUES (?, ?)", (state, sha256(state.encode())))


@dataclass(frozen=True)
class Stored:
    """A campaign that holds the same host under each of these `numbers`."""

    host: Picture | Recording | Video
    code: dict = field(default_factory=lambda: keyed_code(4, 20))
    numbers: tuple = (0,)

    def write(self, folder):
        """A format 2 folder, as docs/campaigns.md describes it."""
        files = {"key": golden.KEY.hex().encode()}
        if self.code["parameters"] is None:
            files["codebook.npz"] = stored_words(self.code)
        hashes = _write_files(folder, files)
        record = {
            "created": "2026-12-25T00:00:00+00:00",
            "fpsim": "1.2.0",
            "seeded": True,
            "code": self.code,
            "files": hashes,
            "hosts": [self._write_host(folder, number) for number in self.numbers],
        }
        (folder / "campaign.json").write_bytes(_sealed(record))
        _write_ledger(folder / "recipients.db", self.code["capacity"])

    def _write_host(self, folder, number):
        """Writes a host's folder, and returns its entry in campaign.json."""
        own = folder / "hosts" / str(number)
        facts = self.host.record() | {"name": f"host {number}"}
        record = {
            "host": facts,
            "embedding": self.host.embedding(),
            "quality": {},
            "bears": {},
            "files": _write_files(own, self.host.files()),
        }
        data = _sealed(record)
        (own / "host.json").write_bytes(data)
        return {
            "number": number,
            "name": facts["name"],
            "medium": facts["medium"],
            "record": sha256(data),
        }

    def __call__(self, folder):
        """The outcome of the last user's copies. The folder is written if it is missing."""
        if not folder.exists():
            self.write(folder)
        campaign = fpsim.Campaign(folder)
        outcome = Outcome()
        for number in self.numbers:
            name = f"host {number}"
            self.host.describe(campaign.mark(self.code["capacity"] - 1, name), name, outcome)
        return outcome


# The cases below call fpsim.formats directly, for the parts of it that `mark` does not reach.


def _test_vector(length):
    """Samples of a recording, from after its runs of zeros."""
    return golden.recording(1000 + length, 1, 16)[1000:, 0].astype(np.float32)


def commitments(folder):
    """The first commitment of a campaign, and the one that follows it."""
    key = fpsim.Key(golden.KEY)
    code = keyed_code(4, 20) | {"reason": "not ASCII: \N{GREEK SMALL LETTER EPSILON}"}
    files = {"key": sha256(b"key"), "codebook.npz": sha256(b"words")}
    first = commitment.commitment(key, None, code, files, [sha256(b"0"), sha256(b"1")])
    second = commitment.commitment(key, first, code, files, [sha256(b"2")])
    return Outcome(facts={"first": first, "second": second})


def gathered_slots(folder):
    """The coordinates that a trace reads from a carrier with too few slots."""
    outcome = Outcome()
    mixer = mixing.Shortened(fpsim.Key(golden.KEY), 400, 600)
    outcome.add_values("coordinates", mixer.gather(_test_vector(400)))
    return outcome


def recording_excerpts(folder):
    """What a trace reads of a recording, and excerpts of a copy that start and end within hops."""
    host = Recording(4300, (1, -1), hop=16, band=(1, 11), slots=500, subtype="FLOAT")
    margin = 1000
    padded = np.pad(host.samples(), [(margin, margin), (0, 0)]).astype(np.float32)
    layout = recordings.RecordingLayout(**host.embedding()["layout"])
    mark = recordings.RecordingMark(lambda a, b: padded[margin + a : margin + b], 2, layout)
    key = fpsim.Key(golden.KEY)
    slots = _test_vector(host.slots)
    outcome = Outcome()
    outcome.add_values("cells", mark.analyse(padded[margin : margin + 320, 0]))
    outcome.add_values("mask", mark.mask(1), 2**-24)
    outcome.add_values("shares", mark.shares)
    # The second excerpt spans two blocks, and the third starts with the second block's samples.
    for start, stop in [(5, 210), (4007, 4290), (4096, 4113)]:
        outcome.add_values(f"signal from {start}", mark.signal(slots, key, start, stop), 2**-26)
        outcome.add_values(f"copy from {start}", mark.marked(slots, key, start, stop, 0), 2**-22)
    return outcome


def video_reading(folder):
    """What a trace reads of a plain video, and the motion as `init` stores it."""
    host = Video(pan=(-3, 200))
    mark = videos.VideoMark(videos.VideoLayout(**host.embedding()["layout"]), shaped=False)
    slots = _test_vector(mark.slots)
    outcome = Outcome()
    outcome.add_values("mask", mark.mask(mark.on_grid(host.samples()[0, :, :, 0])))
    outcome.add_values("pattern", mark.pattern(slots, fpsim.Key(golden.KEY), 11, host.grid), 2**-24)
    # Versions of zlib compress differently, so only the content is fixed.
    packed = base64.b64decode(videos.pack_motion(host.motion()))
    outcome.facts["motion"] = zlib.decompress(packed).hex()
    return outcome


def _in_every_style(name, kind, **fields):
    """Three cases. `shaped` is format 1's mask, and in a video the same as `perceptual`."""
    styles = ("plain", "shaped", "perceptual")
    return {f"{name}-{style}": Stored(kind(style=style, **fields)) for style in styles}


def _small_picture(channels, bits=8):
    return Picture((27, 33, channels), bits, region=(24, 30), slots=420)


def _small_recording(length, polarities, **fields):
    """It starts just before a loud onset, and has a short hop, so that few samples suffice."""
    fields = {"start": 4800, "slots": 420, "band": (1, 11)} | fields
    return Recording(length, polarities, hop=16, **fields)


STEREO = (1, 1)
SURROUND = (1, 1, -1, 1, -1, 1)
SMALL_TRACK = _small_recording(700, (1,))

PICTURES = {
    **_in_every_style("grey", Picture, shape=(97, 131, 1), region=(96, 128)),
    **_in_every_style("rgb", Picture, region=(90, 126)),
    **_in_every_style("cmyk", Picture, shape=(97, 131, 4), region=(96, 128)),
    **_in_every_style("16-bit", Picture, bits=16, region=(96, 128)),
    "grey-alpha": Stored(Picture((90, 121, 1), alpha=True)),
    "16-bit-rgb-alpha": Stored(Picture((121, 90, 3), 16, alpha=True)),
    "16-bit-cmyk": Stored(Picture((97, 131, 4), 16, region=(96, 128))),
    "faint-mark": Stored(Picture(deviation=0.2)),
    "coarse-grid": Stored(Picture((301, 203, 3), 16, region=(300, 200), grid=(189, 125))),
    # Large enough to be marked in several threads.
    "large": Stored(Picture((803, 903, 3), region=(800, 900), grid=(560, 630), slots=69_120)),
    "small-grey": Stored(_small_picture(1)),
    "small-16-bit": Stored(Picture((40, 48, 1), 16, slots=420)),
    "small-rgb": Stored(_small_picture(3)),
    "small-cmyk": Stored(_small_picture(4)),
}
RECORDINGS = {
    **_in_every_style("8000-mono", Recording, length=40_017),
    **_in_every_style("22050-stereo", Recording, polarities=STEREO, rate=22_050, hop=256),
    # Longer than the 2^18 samples that are marked at a time.
    "44100-long": Stored(Recording(270_001, STEREO, 44_100, 512, band=(5, 186), slots=47_040)),
    "48000-surround": Stored(Recording(16_000, SURROUND, 48_000, 512, "FLOAT", band=(4, 171))),
    "96000-24-bit": Stored(Recording(30_000, (1, -1), 96_000, 1024, "PCM_24", band=(4, 171))),
    "unsigned-8-bit": Stored(Recording(subtype="PCM_U8", rate=11_025)),
    "signed-8-bit": Stored(Recording(subtype="PCM_S8")),
    "double": Stored(Recording(subtype="DOUBLE")),
    "decoded-vorbis": Stored(Recording(subtype="VORBIS")),
    "float-plain": Stored(Recording(subtype="FLOAT", polarities=SURROUND, style="plain")),
    # Its spectral flatness passes -60 dB, where the tonality stops rising.
    "pure-tone": Stored(
        Recording(4100, (1,), 8000, 1024, "FLOAT", band=(9, 1000), slots=2000, sound="tone")
    ),
    "small-mono": Stored(SMALL_TRACK),
    "small-stereo": Stored(_small_recording(700, (1, -1))),
    "small-three-channels": Stored(_small_recording(700, (1, -1, 1), subtype="FLOAT")),
    "small-32-bit": Stored(_small_recording(700, (1,), subtype="PCM_32")),
    # Its powers are near the constant that is added to them in case they are 0.
    "small-faint": Stored(_small_recording(700, STEREO, subtype="FLOAT", gain=2**-30)),
    # Its last samples are marked on their own, and lie past every frame.
    "just-over-a-block": Stored(_small_recording(256 * 16 + 5, STEREO)),
    "small-three-blocks": Stored(_small_recording(8300, (1,), start=0, band=(2, 11))),
}
VIDEOS = {
    **_in_every_style("video", Video, pan=(1, -2), tracks=(Recording(style="plain"),)),
    "video-still": Stored(Video()),
    "video-cut": Stored(Video(pan=(-2, 3), cut=6)),
    "video-odd-size": Stored(Video((9, 45, 67), pan=(20, 30))),
    "video-rotated": Stored(Video(rotation=90)),
    "video-no-fade": Stored(Video(hold=3, fade=0, turns=4)),
    "video-full-range": Stored(Video(pixels="yuv444p", full_range=True, turns=1, slots=420)),
    "video-10-bit": Stored(Video(pixels="yuv422p10le", hold=6, fade=2, pan=(0, 5))),
    "video-10-bit-plain": Stored(Video(pixels="yuv420p10le", style="plain")),
    "video-10-bit-full-range": Stored(Video(pixels="yuv444p10le", full_range=True)),
    # It ends within a fade, to a pattern that would start after the last frame.
    "small-video": Stored(
        Video((7, 20, 28), "yuv420p10le", grid=(10, 14), slots=120, turns=4, fade=2, pan=(1, -2))
    ),
}
SOUNDTRACKS = {
    "one-track": Stored(Video(tracks=(Recording(polarities=STEREO),))),
    "equal-tracks": Stored(Video(tracks=(SMALL_TRACK, SMALL_TRACK)), numbers=(0, 3)),
    "silent-track": Stored(Video(tracks=(Recording(sound="silence", style=None),))),
    "unmarked-first-track": Stored(Video(tracks=(Recording(900, style=None), Recording()))),
    "surround-and-commentary": Stored(
        Video(
            tracks=(
                Recording(16_000, SURROUND, 48_000, 512, "PCM_24", band=(4, 171)),
                Recording(subtype="FLOAT"),
            )
        )
    ),
    "shaped-track": Stored(Video(tracks=(Recording(style="shaped"),))),
    "late-track": Stored(Video(tracks=(Recording(delay=37),))),
    "shortened-track": Stored(Video(slots=500, tracks=(SMALL_TRACK,)), code_that_needs(900)),
}
CODES_AND_KEYS = {
    "several-hosts": Stored(_small_picture(1), numbers=(0, 1, 12)),
    "code-just-fits": Stored(_small_picture(1), code_that_needs(420)),
    "code-just-too-long": Stored(_small_picture(1), code_that_needs(421)),
    "code-of-a-power-of-two": Stored(_small_picture(1), code_that_needs(512)),
    "code-past-a-power-of-two": Stored(_small_picture(1), code_that_needs(513)),
    "code-too-long-for-video": Stored(Video(), code_that_needs(601)),
    "stored-words": Stored(Picture(), keyed_code(4, 20) | {"parameters": None}),
    **{
        name: Stored(Video(tracks=(Recording(),)), FORMAT_1_CASES[name]["code"])
        for name in ("tardos", "gaussian", "keyed-antipodal", "reed-solomon")
    },
}
DIRECT = {
    "commitments": commitments,
    "gathered-slots": gathered_slots,
    "recording-excerpts": recording_excerpts,
    "video-reading": video_reading,
}
# Each case takes a folder of its own, which need not exist, and gives an `Outcome`.
CASES = PICTURES | RECORDINGS | VIDEOS | SOUNDTRACKS | CODES_AND_KEYS | DIRECT


@cache
def recorded(name):
    """The golden outcome of a case."""
    with np.load(FOLDER / f"{name}.npz") as arrays:
        values = dict(arrays)
    facts = json.loads(values.pop("facts").item())
    return Outcome(values, facts)


def agrees(values, golden_values):
    """Format 1's tolerance: the odd sample may round the other way, or differ in the 5th digit."""
    if values.shape != golden_values.shape:
        return False
    float_error = 3e-5 * np.abs(golden_values).max()
    beyond_floats = np.abs(values.astype(float) - golden_values) - float_error
    return bool(beyond_floats.max() <= 1 and (beyond_floats > 0).mean() < 0.003 + float_error)


def differences(name, root):
    """The names of a case's facts and values that are not the golden ones."""
    outcome = CASES[name](root / name)
    expected = recorded(name)
    facts = outcome.facts.keys() | expected.facts.keys()
    wrong = [fact for fact in facts if outcome.facts.get(fact) != expected.facts.get(fact)]
    for part, golden_values in expected.values.items():
        if not agrees(outcome.values[part], golden_values):
            wrong.append(part)
    return sorted(wrong)


def record_new_cases():
    """Writes the golden values of each case that has none."""
    FOLDER.mkdir(exist_ok=True)
    for name, case in CASES.items():
        path = FOLDER / f"{name}.npz"
        if path.exists():
            continue
        with tempfile.TemporaryDirectory() as root:
            outcome = case(Path(root) / name)
        np.savez_compressed(path, facts=json.dumps(outcome.facts).encode(), **outcome.values)
        print(f"recorded {name}")


if __name__ == "__main__":
    record_new_cases()
