"""The noise-to-mask ratio, as ITU-R BS.1387 (PEAQ) defines `Total NMR` in its basic version.

Below 0 dB, the difference between two recordings lies under the masking threshold on average. The
standard is written for 48 kHz. Other rates take the nearest frame, and the bands that they have.

The standard leaves out the silence at either end of a recording. Here any silent frame is left out,
unless the difference can be heard in it.
"""

from math import ceil, log2, log10

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from fpsim.recordings.audio import Audio
from fpsim.recordings.spectra import split_frames

# These numbers are the standard's, and so are those in the formulas below.
_FRAME_SECONDS = 2048 / 48_000
_FULL_SCALE_DB_SPL = 92  # the sound pressure of a full-scale sine
_SINE_PEAK_FACTOR = 0.8497  # that sine, at 1019.5 Hz, lies between two bins and loses this much
_SILENCE_SAMPLES = 5  # there is sound where so many magnitudes in a row add up to more than:
_SILENCE_SUM = 200 / 2**15
_LOWEST_HZ = 80
_HIGHEST_HZ = 18_000
_BAND_BARKS = 0.25
_LOWER_SLOPE_DB = 27  # for each Bark, by which masking falls towards lower frequencies
_ADDITION_EXPONENT = 0.4  # spread energies are added under this power
_DECAY_SECONDS_AT_100_HZ = 0.030  # the time constant of forward masking
_SHORTEST_DECAY_SECONDS = 0.008  # the same at high frequencies
_LEAST_ENERGY = 1e-12

_FRAMES_AT_A_TIME = 256
_SHORTEST_FRAME = 16  # samples
_LARGEST_UPPER_RATIO = 1 - 1e-6  # only floats far past full scale reach this


def noise_to_mask(host: Audio, copy: Audio) -> float:
    """The ratio in dB, of its mean over channels, bands and the frames that count."""
    ear = EarModel(host.rate)
    block = _FRAMES_AT_A_TIME * ear.hop
    smoothed = np.zeros((host.channels, len(ear.centres)))
    frame_ratios = []
    frame_has_sound = []
    for start in range(0, host.length, block):
        frames = min(_FRAMES_AT_A_TIME, ceil((host.length - start) / ear.hop))
        stop = start + (frames + 1) * ear.hop
        samples = host.read(start, stop)
        original = ear.magnitudes(samples)
        changed = ear.magnitudes(copy.read(start, stop))
        noise = ear.band_energies((original - changed) ** 2)
        excitation = ear.spread(ear.band_energies(original * original) + ear.internal_noise)
        for frame in excitation.swapaxes(0, 1):  # forward masking, in place
            smoothed = ear.decay * smoothed + (1 - ear.decay) * frame
            np.maximum(frame, smoothed, out=frame)
        threshold = excitation * ear.masking_offset
        frame_ratios.append((noise / threshold).mean(axis=(0, 2)))
        frame_has_sound.append(_has_sound(samples, ear.hop))
    ratios = np.concatenate(frame_ratios)
    has_sound = np.concatenate(frame_has_sound)
    if has_sound.any():  # a recording that is quiet throughout counts whole
        ratios = ratios[has_sound | (ratios > 1)]
    return 10 * log10(ratios.mean())


def _has_sound(samples: np.ndarray, hop: int) -> np.ndarray:
    """For each frame of samples x channels, whether any channel passes the standard's threshold."""
    sums = _SILENCE_SAMPLES * uniform_filter1d(np.abs(samples), _SILENCE_SAMPLES, axis=0)
    is_sound = sums.max(axis=1) > _SILENCE_SUM
    return split_frames(is_sound, 2 * hop, hop).max(axis=1)


class EarModel:
    """PEAQ's FFT-based ear model. Its methods work on channels x frames x (bins or bands).

    Attributes:
        hop: The samples from one frame to the next, which is half a frame.
        centres: Each band's centre frequency, in Hz.
        internal_noise: The energy of the ear's own noise in each band.
        decay: The share of each band's excitation that lasts from one frame to the next.
        masking_offset: Each band's masking threshold, over its excitation.
    """

    def __init__(self, rate: int) -> None:
        size = max(2 ** round(log2(rate * _FRAME_SECONDS)), _SHORTEST_FRAME)
        self.hop = size // 2
        hann = np.hanning(size)
        full_scale = 10 ** (_FULL_SCALE_DB_SPL / 20) / _SINE_PEAK_FACTOR
        self._window = (hann * 2 / hann.sum() * full_scale).astype(np.float32)

        highest_bark = _bark(max(min(_HIGHEST_HZ, rate / 2), 2 * _LOWEST_HZ))
        edge_barks = np.r_[np.arange(_bark(_LOWEST_HZ), highest_bark, _BAND_BARKS), highest_bark]
        self.centres = _hertz((edge_barks[:-1] + edge_barks[1:]) / 2)
        self._grouping = _grouping_matrix(_hertz(edge_barks), size, rate)

        self.internal_noise = 10 ** (0.1456 * (self.centres / 1000) ** -0.8)
        extra_seconds = 100 / self.centres * (_DECAY_SECONDS_AT_100_HZ - _SHORTEST_DECAY_SECONDS)
        self.decay = np.exp(-self.hop / rate / (_SHORTEST_DECAY_SECONDS + extra_seconds))
        barks_above_lowest = _BAND_BARKS * np.arange(len(self.centres))
        self.masking_offset = 10 ** (-np.maximum(3, barks_above_lowest / 4) / 10)
        self._spread_of_ones = self._spread_unnormalised(np.ones(len(self.centres)))

    def magnitudes(self, samples: np.ndarray) -> np.ndarray:
        """The short-time magnitude spectra of samples x channels, as sound pressures."""
        frames = np.array([split_frames(channel, 2 * self.hop, self.hop) for channel in samples.T])
        return np.abs(fft.rfft(frames * self._window))

    def band_energies(self, powers: np.ndarray) -> np.ndarray:
        """Filters power spectra by the outer and middle ear, and groups their bins into bands."""
        return np.maximum(powers @ self._grouping, _LEAST_ENERGY)

    def spread(self, energies: np.ndarray) -> np.ndarray:
        """The excitation pattern, in which each band's energy has spread to its neighbours."""
        return self._spread_unnormalised(energies) / self._spread_of_ones

    def _spread_unnormalised(self, energies: np.ndarray) -> np.ndarray:
        """The spreading function falls geometrically each way, and upwards less for loud bands."""
        count = len(self.centres)
        bands = np.arange(count)
        lower_ratio = 10 ** (-_LOWER_SLOPE_DB * _BAND_BARKS / 10)
        upper_slope_db = 24 + 230 / self.centres
        upper_ratio = 10 ** (-upper_slope_db * _BAND_BARKS / 10) * energies ** (0.2 * _BAND_BARKS)
        upper_ratio = np.minimum(upper_ratio, _LARGEST_UPPER_RATIO)

        # Each band's spreading function is scaled to a sum of 1. Both series count the band itself.
        lower_sum = (1 - lower_ratio ** (bands + 1)) / (1 - lower_ratio)
        upper_sum = (1 - upper_ratio ** (count - bands)) / (1 - upper_ratio)
        contributions = (energies / (lower_sum + upper_sum - 1)) ** _ADDITION_EXPONENT

        distances = np.abs(bands[:, None] - bands)
        total = contributions @ np.tril(lower_ratio ** (_ADDITION_EXPONENT * distances))
        upper_step = upper_ratio**_ADDITION_EXPONENT
        for distance in range(1, count):
            contributions = contributions[..., :-1] * upper_step[..., :-distance]
            total[..., distance:] += contributions
        return total ** (1 / _ADDITION_EXPONENT)


def _bark(hertz: float) -> float:
    return 7 * np.arcsinh(hertz / 650)


def _hertz(barks: np.ndarray) -> np.ndarray:
    return 650 * np.sinh(barks / 7)


def _grouping_matrix(edges: np.ndarray, size: int, rate: int) -> np.ndarray:
    """Bins x bands: each bin's share in the band, times the power gain of the outer ear.

    `edges` are those of the bands, in Hz, and `size` is the length of the transform.
    """
    frequencies = fft.rfftfreq(size, 1 / rate)
    khz = np.maximum(frequencies, 1) / 1000
    outer_ear_db = -2.184 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**3.6
    bin_width = rate / size
    overlap_tops = np.minimum(edges[1:], frequencies[:, None] + bin_width / 2)
    overlap_bottoms = np.maximum(edges[:-1], frequencies[:, None] - bin_width / 2)
    shares = np.maximum(overlap_tops - overlap_bottoms, 0) / bin_width
    return shares * 10 ** (outer_ear_db[:, None] / 10)
