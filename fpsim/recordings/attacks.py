"""The processing steps for recordings: codecs, filters, cuts, and changes of speed.

`STEPS.add` takes a step's name in a chain, its default argument and that argument's limits.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fpsim.attacks.noise import add_white_noise
from fpsim.errors import require
from fpsim.medium import Context, StepTable
from fpsim.recordings.audio import BLOCK, MAX_HOURS, Audio, check_duration
from fpsim.recordings.excerpts import quietest_span
from fpsim.recordings.interpolation import sample_at
from fpsim.recordings.io.files import recompress

STEPS = StepTable(Audio.medium)

_FILTER_ORDER = 8
_ECHO_GAIN = 0.5  # the loudest echo in OmniSealBench
_PINK_LOWEST_HZ = 20  # below which pink noise is flat, since nobody hears it
_PINK_FILTER_SECONDS = 0.2  # long enough to resolve that frequency
_MOST_TEMPO_CHANNELS = 8
_CUT_INTERVAL_SECONDS = 0.5
_WOW_HERTZ = (0.5, 2.0)  # from the turn of a record to that of a tape's capstan
_REVERB_POWER = 0.25  # over that of the direct sound
_REVERB_DECAY = 1e-3  # the 60 dB that define a reverberation time, as an amplitude


@STEPS.add("mp3", 128, (8, 320), saves_as=("mp3",))
def mp3(audio: Audio, kilobits: float, context: Context) -> Audio:
    """MP3 at a constant bit rate, which is in kbit/s over all channels."""
    return recompress(audio, "mp3", kilobits)


@STEPS.add("vorbis", 4, (0, 10), saves_as=("ogg",))
def vorbis(audio: Audio, quality: float, context: Context) -> Audio:
    """Ogg Vorbis at that quality, on the encoder's own scale."""
    return recompress(audio, "ogg", quality)


@STEPS.add("opus", 64, (6, 2048))
def opus(audio: Audio, kilobits: float, context: Context) -> Audio:
    """Opus at that many kbit/s."""
    return recompress(audio, "opus", kilobits)


@STEPS.add("aac", 96, (6, 2048), saves_as=("m4a",))
def aac(audio: Audio, kilobits: float, context: Context) -> Audio:
    """AAC at that many kbit/s."""
    return recompress(audio, "m4a", kilobits)


@STEPS.add("resample", 22050, (1000, 384_000))
def resample(audio: Audio, rate: float, context: Context) -> Audio:
    """Converts to that sampling rate, in Hz."""
    return audio.resampled(round(rate)).rounded()


@STEPS.add("gain", 0.7, (-100, 100))
def gain(audio: Audio, factor: float, context: Context) -> Audio:
    """Multiplies the amplitude. A negative factor inverts the polarity."""
    return audio.with_blocks(block * factor for block in audio.blocks())


@STEPS.add("lowpass", 4000, (20, 192_000))
def lowpass(audio: Audio, hertz: float, context: Context) -> Audio:
    """A causal Butterworth filter of order 8, so the phase changes too."""
    return _butterworth(audio, "lowpass", hertz)


@STEPS.add("highpass", 500, (20, 192_000))
def highpass(audio: Audio, hertz: float, context: Context) -> Audio:
    """The same kind of filter, which removes the frequencies below."""
    return _butterworth(audio, "highpass", hertz)


def _butterworth(audio: Audio, kind: str, hertz: float) -> Audio:
    from scipy import signal

    require(hertz < audio.rate / 2, f"{kind} must be below {audio.rate / 2:g} Hz here")
    sections = signal.butter(_FILTER_ORDER, hertz, kind, fs=audio.rate, output="sos")

    def filtered() -> Iterator[np.ndarray]:
        state = np.zeros((len(sections), 2, audio.channels))
        for block in audio.blocks():
            output, state = signal.sosfilt(sections, block, axis=0, zi=state)
            yield output

    return audio.with_blocks(filtered())


@STEPS.add("smooth", 10, (1, 10_000))
def smooth(audio: Audio, samples: float, context: Context) -> Audio:
    """A moving average over that many samples."""
    length = round(samples)
    return _convolve(audio, np.full((length, 1), 1 / length, np.float32))


@STEPS.add("echo", 0.3, (0.001, 10))
def echo(audio: Audio, seconds: float, context: Context) -> Audio:
    """Adds one echo after that time, at half the amplitude. The sum is scaled not to clip."""
    response = np.zeros((max(1, round(seconds * audio.rate)) + 1, 1), np.float32)
    response[0] = 1
    response[-1] = _ECHO_GAIN
    return _convolve(audio, response / response.sum())


@STEPS.add("white-noise", 0.001, (0, 10))
def white_noise(audio: Audio, deviation: float, context: Context) -> Audio:
    """Adds white Gaussian noise of that standard deviation, where full scale is 1."""
    return add_white_noise(audio, deviation, context.rng)


@STEPS.add("pink-noise", 0.001, (0, 10))
def pink_noise(audio: Audio, deviation: float, context: Context) -> Audio:
    """The same with equal power in every octave, and the same noise in all channels."""
    from scipy import signal

    response = _pink_response(audio.rate) * deviation

    def noisy_blocks() -> Iterator[np.ndarray]:
        earlier = context.rng.standard_normal(len(response) - 1)
        for block in audio.blocks():
            white = np.r_[earlier, context.rng.standard_normal(len(block))]
            earlier = white[len(block) :]
            yield block + signal.fftconvolve(white, response, "valid")[:, None].astype(np.float32)

    return audio.with_blocks(noisy_blocks())


def _pink_response(rate: int) -> np.ndarray:
    """An impulse response of unit norm, whose power falls as 1 / f."""
    length = 2 * max(1, round(_PINK_FILTER_SECONDS * rate / 2))
    frequencies = np.maximum(np.fft.rfftfreq(length, 1 / rate), _PINK_LOWEST_HZ)
    response = np.fft.fftshift(np.fft.irfft(frequencies**-0.5))
    return response / np.linalg.norm(response)


@STEPS.add("downmix")
def downmix(audio: Audio, _: float, context: Context) -> Audio:
    """Averages the channels into one."""
    return audio.mono()


@STEPS.add("trim", 0.5, (-3600 * MAX_HOURS, 3600 * MAX_HOURS))
def trim(audio: Audio, seconds: float, context: Context) -> Audio:
    """Cuts that much from the start or, if negative, from the end."""
    cut = round(seconds * audio.rate)
    require(abs(cut) < audio.length, f"trim:{seconds:g} leaves nothing; cut less")
    start = max(cut, 0)
    stop = audio.length + min(cut, 0)
    return audio.with_blocks(audio.blocks(start, stop))


@STEPS.add("excerpt", 10, (0.01, 3600 * MAX_HOURS))
def excerpt(audio: Audio, seconds: float, context: Context) -> Audio:
    """Keeps that many seconds, from a random place or, for the hardest case, the quietest."""
    length = min(max(1, round(seconds * audio.rate)), audio.length)
    start = int(context.rng.integers(audio.length - length + 1))
    span = quietest_span(audio, seconds) if context.hardest else (start, start + length)
    return audio.joined([span])


@STEPS.add("delay", 0.5, (0, 3600), moves=True)
def delay(audio: Audio, seconds: float, context: Context) -> Audio:
    """Puts that much silence before the start."""
    check_duration(audio.length / audio.rate + seconds, "the delayed recording")
    return audio.with_blocks(audio.blocks(-round(seconds * audio.rate)))


@STEPS.add("speed", 1.01, (0.5, 2), moves=True)
def speed(audio: Audio, factor: float, context: Context) -> Audio:
    """Plays it faster, which raises the pitch too."""
    check_duration(audio.length / audio.rate / factor, "the slowed recording")
    played_faster = replace(audio, rate=max(1, round(audio.rate * factor)))
    return played_faster.resampled(audio.rate).rounded()


@STEPS.add("tempo", 1.1, (0.5, 2), moves=True)
def tempo(audio: Audio, factor: float, context: Context) -> Audio:
    """Plays it faster at the same pitch, by ffmpeg's `atempo`, which overlaps and adds (WSOLA)."""
    import av

    check_duration(audio.length / audio.rate / factor, "the slowed recording")
    require(
        audio.channels <= _MOST_TEMPO_CHANNELS,
        f"tempo and pitch take up to {_MOST_TEMPO_CHANNELS} channels; downmix first",
    )
    layout = f"{audio.channels}c"
    graph = av.filter.Graph()
    source = graph.add_abuffer(
        sample_rate=audio.rate, format="flt", layout=layout, time_base=Fraction(1, audio.rate)
    )
    stretcher = graph.add("atempo", str(factor))
    sink = graph.add("abuffersink")
    graph.link_nodes(source, stretcher, sink).configure()

    def ready_blocks() -> Iterator[np.ndarray]:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.pull().to_ndarray().reshape(-1, audio.channels)

    def stretched_blocks() -> Iterator[np.ndarray]:
        for index, block in enumerate(audio.blocks()):
            interleaved = np.ascontiguousarray(block).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(interleaved, "flt", layout)
            frame.rate = audio.rate
            frame.pts = index * BLOCK
            graph.push(frame)
            yield from ready_blocks()
        graph.push(None)
        yield from ready_blocks()

    stretched = audio.with_blocks(stretched_blocks())
    require(stretched.length, "tempo leaves nothing; use more sound")
    return stretched


@STEPS.add("pitch", 1, (-12, 12), moves=True)
def pitch(audio: Audio, semitones: float, context: Context) -> Audio:
    """Plays it higher at the same tempo."""
    factor = 2 ** (semitones / 12)
    return speed(tempo(audio, 1 / factor, context), factor, context)


@STEPS.add("cuts", 100, (0, 10_000), moves=True)
def cuts(audio: Audio, samples: float, context: Context) -> Audio:
    """Drops that many samples from a random place in every half second."""
    interval = round(_CUT_INTERVAL_SECONDS * audio.rate)
    dropped = round(samples)
    require(dropped < interval, f"cuts takes fewer than {interval:,} samples at this rate")

    def shortened_block(start: int) -> np.ndarray:
        block = audio.read(start, min(start + interval, audio.length))
        cut = context.rng.integers(1, interval - dropped + 1)
        return np.concatenate([block[:cut], block[cut + dropped :]])

    return audio.with_blocks(map(shortened_block, range(0, audio.length, interval)))


@STEPS.add("wow", 0.3, (0, 10), moves=True)
def wow(audio: Audio, percent: float, context: Context) -> Audio:
    """Modulates the speed by that much each way, with a sine of a random low frequency."""
    radians_per_sample = 2 * np.pi * context.rng.uniform(*_WOW_HERTZ) / audio.rate
    phase = context.rng.uniform(0, 2 * np.pi)
    largest_shift = percent / 100 / radians_per_sample  # samples
    channels = [audio.channel(index) for index in range(audio.channels)]

    def modulated_block(start: int) -> np.ndarray:
        times = np.arange(start, min(start + BLOCK, audio.length))
        positions = times + largest_shift * np.sin(radians_per_sample * times + phase)
        return np.column_stack([sample_at(channel, positions) for channel in channels])

    return audio.with_blocks(map(modulated_block, range(0, audio.length, BLOCK)))


@STEPS.add("reverb", 0.5, (0.01, 10))
def reverb(audio: Audio, seconds: float, context: Context) -> Audio:
    """A room in which echoes take that long to fall by 60 dB, and are 6 dB under the sound."""
    length = max(2, round(seconds * audio.rate))
    return _convolve(audio, _room_response(length, audio.channels, context.rng))


def _convolve(audio: Audio, response: np.ndarray) -> Audio:
    """Filters by a causal impulse response, of length x channels or length x 1."""
    from scipy import signal

    def filtered_block(start: int) -> np.ndarray:
        dry = audio.read(start - len(response) + 1, min(start + BLOCK, audio.length))
        return signal.fftconvolve(dry, response, "valid", axes=0)

    return audio.with_blocks(map(filtered_block, range(0, audio.length, BLOCK)))


def _room_response(length: int, channels: int, rng: np.random.Generator) -> np.ndarray:
    """An impulse and then exponentially decaying noise, as length x channels of about unit norm."""
    envelope = np.geomspace(1, _REVERB_DECAY, length)[:, None]
    response = rng.standard_normal((length, channels)) * envelope
    response *= np.sqrt(_REVERB_POWER / (response**2).sum(axis=0))
    response[0] = 1
    return (response / np.sqrt(1 + _REVERB_POWER)).astype(np.float32)
