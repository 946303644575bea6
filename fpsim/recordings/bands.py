"""Measures which critical bands of a host keep a faint mark through AAC.

An encoder may replace whole bands with noise of its own, and which ones depends on the music.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from fpsim.errors import InputError
from fpsim.keys import Key
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import PerceptualRecordingCarrier
from fpsim.recordings.detection.mdct import TILE
from fpsim.recordings.excerpts import spread_over
from fpsim.recordings.io.files import recompress

_SAMPLES, _SAMPLE_SECONDS = 6, 0.7
_KILOBITS, _PROBE = 48, 0.01  # for each channel; and the probe's deviation, against the host's
_FEWEST_FRAMES = 80  # about a second
_FAVOUR, _LEAST = 3, 0.03  # the power of a band's score that it gets; no band gets less


def band_weights(host: Audio, carrier: PerceptualRecordingCarrier) -> np.ndarray:
    """For each band, up to 1."""
    layout, even = carrier.layout, np.ones(len(carrier.shares))
    sample = host.joined(spread_over(host, _SAMPLES, _SAMPLE_SECONDS))
    sample = replace(sample if host.channels <= 2 else carrier.downmix(sample), subtype="FLOAT")
    if (length := sample.length // layout.hop * layout.hop) < _FEWEST_FRAMES * layout.hop:
        return even
    probe = Key.from_seed("bands").signs("probe", sample.length) * np.float32(_PROBE * layout.level)
    polarities = np.array(layout.polarities if host.channels <= 2 else [1], np.float32)
    try:
        marked = sample.with_samples(sample.samples + probe[:, None] * polarities)
        heard = recompress(marked, "m4a", _KILOBITS * sample.channels).resampled(host.rate)
    except InputError:
        return even
    x, y = (carrier.analyse(carrier.downmix(a).read(0, length)[:, 0]) for a in (sample, heard))
    mark = carrier.analyse(probe[:length])
    weighted = (y - x) / (ndimage.uniform_filter((y - x) ** 2, TILE) + mark.var() + 1e-30)
    found, noise = (
        np.bincount(carrier.bands, v.mean(axis=0)) for v in (weighted * mark, weighted**2)
    )
    scores = np.maximum(found, 0) / np.sqrt(noise * np.bincount(carrier.bands) + 1e-30)
    return np.maximum((scores / scores.max()) ** _FAVOUR, _LEAST) if scores.any() else even
