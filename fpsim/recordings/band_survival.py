"""Measures which critical bands of a host keep a faint watermark through AAC.

An encoder may replace whole bands with noise of its own (perceptual noise substitution), and which
ones depends on the music. So white noise is added to some excerpts as a test signal, and sought
again after they have been encoded.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from fpsim.errors import InputError
from fpsim.extraction.correlator import TINY
from fpsim.keys import Key
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import PerceptualRecordingCarrier
from fpsim.recordings.detection.mdct import NOISE_TILE
from fpsim.recordings.excerpts import evenly_spaced_spans
from fpsim.recordings.io.files import recompress

# These values are tuned.
_EXCERPTS = 6
_EXCERPT_SECONDS = 0.7
_FEWEST_FRAMES = 80  # about a second
_KILOBITS_PER_CHANNEL = 48
_TEST_SIGNAL_LEVEL = 0.01  # its root mean square, over the host's
_SCORE_EXPONENT = 3  # a band's weight is this power of its score, relative to the best band's
_LEAST_WEIGHT = 0.03


def band_weights(host: Audio, carrier: PerceptualRecordingCarrier) -> np.ndarray:
    """A weight of up to 1 for each critical band. All are 1 if nothing can be measured."""
    layout = carrier.layout
    equal_weights = np.ones(len(carrier.shares))
    excerpts = host.joined(evenly_spaced_spans(host, _EXCERPTS, _EXCERPT_SECONDS))
    polarities = np.array(layout.polarities, np.float32)
    if host.channels > 2:
        excerpts = carrier.downmix(excerpts)
        polarities = np.ones(1, np.float32)
    excerpts = replace(excerpts, subtype="FLOAT")
    length = excerpts.length // layout.hop * layout.hop
    if length < _FEWEST_FRAMES * layout.hop:
        return equal_weights

    signs = Key.from_seed("bands").signs("probe", excerpts.length)
    test_signal = signs * np.float32(_TEST_SIGNAL_LEVEL * layout.level)
    try:
        marked = excerpts.with_samples(excerpts.samples + test_signal[:, None] * polarities)
        decoded = recompress(marked, "m4a", _KILOBITS_PER_CHANNEL * excerpts.channels)
        decoded = decoded.resampled(host.rate)
    except InputError:
        return equal_weights

    host_cells = carrier.analyse(carrier.downmix(excerpts).read(0, length)[:, 0])
    decoded_cells = carrier.analyse(carrier.downmix(decoded).read(0, length)[:, 0])
    test_cells = carrier.analyse(test_signal[:length])
    scores = _detection_scores(decoded_cells - host_cells, test_cells, carrier.bands)
    if not scores.any():
        return equal_weights
    return np.maximum((scores / scores.max()) ** _SCORE_EXPONENT, _LEAST_WEIGHT)


def _detection_scores(
    residual: np.ndarray, test_cells: np.ndarray, bands: np.ndarray
) -> np.ndarray:
    """For each band, a matched filter's output per cell over the deviation of its noise.

    `residual` and `test_cells` are frames x bins, and `bands` gives each bin's critical band.
    """
    local_noise = ndimage.uniform_filter(residual**2, NOISE_TILE) + test_cells.var() + TINY
    weighted = residual / local_noise
    correlations = np.bincount(bands, (weighted * test_cells).mean(axis=0))
    noise_powers = np.bincount(bands, (weighted**2).mean(axis=0))
    return np.maximum(correlations, 0) / np.sqrt(noise_powers * np.bincount(bands) + TINY)
