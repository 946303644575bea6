"""What people do to recordings."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fpsim.errors import require
from fpsim.medium import Context, StepTable
from fpsim.recordings.audio import BLOCK, MAX_HOURS, Audio, check_duration
from fpsim.recordings.excerpts import quietest
from fpsim.recordings.io.files import recompress
from fpsim.recordings.registration.warps import sampled

STEPS = StepTable(Audio.medium)

_CUT_SECONDS = 0.5
_WOW_HERTZ = (0.5, 2.0)  # a record's turn, to a tape's capstan
_REVERB_SHARE = 0.25  # of the direct sound's power


@STEPS.add("mp3", 128, (8, 320), saves_as=("mp3",))
def mp3(audio: Audio, kilobits: float, context: Context) -> Audio:
    """A constant bit rate, over all channels."""
    return recompress(audio, "mp3", kilobits)


@STEPS.add("vorbis", 4, (0, 10), saves_as=("ogg",))
def vorbis(audio: Audio, quality: float, context: Context) -> Audio:
    return recompress(audio, "ogg", quality)


@STEPS.add("opus", 64, (6, 2048))
def opus(audio: Audio, kilobits: float, context: Context) -> Audio:
    return recompress(audio, "opus", kilobits)


@STEPS.add("aac", 96, (6, 2048), saves_as=("m4a",))
def aac(audio: Audio, kilobits: float, context: Context) -> Audio:
    return recompress(audio, "m4a", kilobits)


@STEPS.add("resample", 22050, (1000, 384_000))
def resample(audio: Audio, rate: float, context: Context) -> Audio:
    return audio.resampled(round(rate)).rounded()


@STEPS.add("gain", 0.7, (-100, 100))
def gain(audio: Audio, factor: float, context: Context) -> Audio:
    return audio.with_blocks(block * factor for block in audio.blocks())


@STEPS.add("lowpass", 4000, (20, 192_000))
def lowpass(audio: Audio, hertz: float, context: Context) -> Audio:
    """A causal Butterworth filter of order 8, so the phase changes too."""
    from scipy import signal

    require(hertz < audio.rate / 2, f"lowpass must be below {audio.rate / 2:g} Hz here")
    sections = signal.butter(8, hertz, fs=audio.rate, output="sos")

    def filtered() -> Iterator[np.ndarray]:
        state = np.zeros((len(sections), 2, audio.channels))
        for block in audio.blocks():
            low, state = signal.sosfilt(sections, block, axis=0, zi=state)
            yield low

    return audio.with_blocks(filtered())


@STEPS.add("downmix")
def downmix(audio: Audio, _: float, context: Context) -> Audio:
    return audio.mono()


@STEPS.add("trim", 0.5, (-3600 * MAX_HOURS, 3600 * MAX_HOURS))
def trim(audio: Audio, seconds: float, context: Context) -> Audio:
    """Cuts that much from the start or, if negative, from the end."""
    cut = round(seconds * audio.rate)
    require(abs(cut) < audio.length, f"trim:{seconds:g} leaves nothing; cut less")
    return audio.with_blocks(audio.blocks(max(cut, 0), audio.length + min(cut, 0)))


@STEPS.add("excerpt", 10, (0.01, 3600 * MAX_HOURS))
def excerpt(audio: Audio, seconds: float, context: Context) -> Audio:
    """Keeps that many seconds, from a random place."""
    length = min(max(1, round(seconds * audio.rate)), audio.length)
    start = int(context.rng.integers(audio.length - length + 1))
    return audio.joined([quietest(audio, seconds) if context.hardest else (start, start + length)])


@STEPS.add("delay", 0.5, (0, 3600))
def delay(audio: Audio, seconds: float, context: Context) -> Audio:
    check_duration(audio.length / audio.rate + seconds, "the delayed recording")
    return audio.with_blocks(audio.blocks(-round(seconds * audio.rate)))


@STEPS.add("speed", 1.01, (0.5, 2))
def speed(audio: Audio, factor: float, context: Context) -> Audio:
    """Plays it faster, which raises the pitch too."""
    check_duration(audio.length / audio.rate / factor, "the slowed recording")
    return replace(audio, rate=max(1, round(audio.rate * factor))).resampled(audio.rate).rounded()


@STEPS.add("tempo", 1.1, (0.5, 2))
def tempo(audio: Audio, factor: float, context: Context) -> Audio:
    """Plays it faster at the same pitch, by ffmpeg's splicing of waveforms."""
    import av

    check_duration(audio.length / audio.rate / factor, "the slowed recording")
    graph, layout = av.filter.Graph(), f"{audio.channels}c" if audio.channels <= 8 else None
    require(layout, "tempo and pitch take up to 8 channels; downmix first")
    source = graph.add_abuffer(
        sample_rate=audio.rate, format="flt", layout=layout, time_base=Fraction(1, audio.rate)
    )
    graph.link_nodes(source, graph.add("atempo", str(factor)), graph.add("abuffersink")).configure()

    def ready() -> Iterator[np.ndarray]:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.pull().to_ndarray().reshape(-1, audio.channels)

    def stretched() -> Iterator[np.ndarray]:
        for index, block in enumerate(audio.blocks()):
            frame = av.AudioFrame.from_ndarray(
                np.ascontiguousarray(block).reshape(1, -1), "flt", layout
            )
            frame.rate, frame.pts = audio.rate, index * BLOCK
            graph.push(frame)
            yield from ready()
        graph.push(None)
        yield from ready()

    require(
        (result := audio.with_blocks(stretched())).length, "tempo leaves nothing; use more sound"
    )
    return result


@STEPS.add("pitch", 1, (-12, 12))
def pitch(audio: Audio, semitones: float, context: Context) -> Audio:
    """Plays it higher at the same tempo."""
    factor = 2 ** (semitones / 12)
    return speed(tempo(audio, 1 / factor, context), factor, context)


@STEPS.add("cuts", 100, (0, 10_000))
def cuts(audio: Audio, samples: float, context: Context) -> Audio:
    """Drops that many samples from a random place in every half second."""
    size, dropped = round(_CUT_SECONDS * audio.rate), round(samples)
    require(dropped < size, f"cuts takes fewer than {size:,} samples at this rate")

    def pieces() -> Iterator[np.ndarray]:
        for start in range(0, audio.length, size):
            piece, at = (
                audio.read(start, min(start + size, audio.length)),
                context.rng.integers(1, size - dropped + 1),
            )
            yield np.concatenate([piece[:at], piece[at + dropped :]])

    return audio.with_blocks(pieces())


@STEPS.add("wow", 0.3, (0, 10))
def wow(audio: Audio, percent: float, context: Context) -> Audio:
    """The speed swings by that much each way, at a random slow rate."""
    turn = 2 * np.pi * context.rng.uniform(*_WOW_HERTZ) / audio.rate
    phase = context.rng.uniform(0, 2 * np.pi)
    channels = [audio.channel(index) for index in range(audio.channels)]

    def swung(start: int) -> np.ndarray:
        times = np.arange(start, min(start + BLOCK, audio.length))
        places = times + percent / 100 / turn * np.sin(turn * times + phase)
        return np.column_stack([sampled(channel, places) for channel in channels])

    return audio.with_blocks(map(swung, range(0, audio.length, BLOCK)))


@STEPS.add("reverb", 0.5, (0.01, 10))
def reverb(audio: Audio, seconds: float, context: Context) -> Audio:
    """A room in which echoes take that long to fall by 60 dB, and are 6 dB under the sound."""
    from scipy import signal

    length = max(2, round(seconds * audio.rate))
    room = (
        context.rng.standard_normal((length, audio.channels))
        * np.geomspace(1, 1e-3, length)[:, None]
    )
    room *= np.sqrt(_REVERB_SHARE / (room**2).sum(axis=0))
    room[0] = 1
    room = (room / np.sqrt(1 + _REVERB_SHARE)).astype(np.float32)

    def echoed(start: int) -> np.ndarray:
        heard = audio.read(start - length + 1, min(start + BLOCK, audio.length))
        return signal.fftconvolve(heard, room, "valid", axes=0)

    return audio.with_blocks(map(echoed, range(0, audio.length, BLOCK)))
