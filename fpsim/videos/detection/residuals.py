"""Takes the host out of a suspect's frame, and weighs what is left. Arrays are on the grid."""

from dataclasses import dataclass

import cv2
import numpy as np

from fpsim.pictures.detection.photometric import SUBSAMPLE
from fpsim.videos.host_frames import HostFrame

_BLURS = (0.7, 1.8)  # pixels: together they imitate a codec's or a resize's loss of detail
_WINDOW = (9, 9)  # over which the noise is measured: about a macroblock
_QUIETEST_SHARE, _ROUNDING_NOISE = 0.3, 0.03  # no place counts as quieter than these together
_RIDGE = 1e-5
_MIDDLE, _STEEPEST = 128, 3
_SAMPLED = np.s_[2::4, 2::4]  # the pixels that a fit uses


@dataclass(frozen=True, eq=False)
class Residual:
    weighted: np.ndarray  # the difference, times what a mark would add there, over the noise
    information: np.ndarray  # what `weighted` would be for a mark of 1


class Leveller:
    """Fits the host's tones, colours, blur and slight shifts to each frame in turn."""

    def __init__(self, covered: np.ndarray, trusted: np.ndarray) -> None:
        self._covered = covered.astype(np.float32)
        self._weights = trusted[_SAMPLED].astype(np.float32).ravel()  # from the frame before

    def miss(self, grey: np.ndarray, original: HostFrame) -> float:
        """How badly the host's frame explains the suspect's, to choose among neighbours."""
        x, y, w = original.grey[_SAMPLED].ravel(), grey[_SAMPLED].ravel(), self._weights
        x, y = (v - np.float32(v @ w / (w.sum() + 1)) for v in (x, y))
        return float(np.abs(y - x * np.float32((x * w) @ y / ((x * w) @ x + 1))) @ w)

    def residual(self, grey: np.ndarray, original: HostFrame) -> Residual:
        x = original.grey - np.float32(_MIDDLE)
        terms = [x, x * x * np.float32(1 / _MIDDLE), *original.chroma]
        terms += [cv2.GaussianBlur(x, (0, 0), sigma) - x for sigma in _BLURS]
        terms += [cv2.Sobel(x, -1, *axis, ksize=1) for axis in ((1, 0), (0, 1))]
        difference = grey - original.grey
        design = np.array(
            [*(term[_SAMPLED].ravel() for term in terms), np.ones_like(self._weights)]
        )
        weighted = design * self._weights
        gram = (weighted @ design.T).astype(float)
        gram += np.diag(_RIDGE * np.diag(gram) + 1)
        *factors, level = np.linalg.solve(gram, weighted @ difference[_SAMPLED].ravel()).tolist()
        for factor, term in zip(factors, terms, strict=True):
            cv2.scaleAdd(term, -factor, difference, difference)
        difference -= np.float32(level)
        difference *= self._covered

        noise = cv2.blur(difference * difference, _WINDOW)
        sample = noise[SUBSAMPLE][(self._covered[SUBSAMPLE] > 0) & (original.mask[SUBSAMPLE] > 0)]
        usual = _ROUNDING_NOISE + (float(np.median(sample)) if len(sample) else 0)
        self._weights = (self._covered[_SAMPLED] * usual / (usual + noise[_SAMPLED])).ravel()
        reach = (
            original.mask
            * self._covered
            * np.float32(np.clip(1 + factors[0], -_STEEPEST, _STEEPEST))
        )
        weight = reach / (noise + np.float32(_QUIETEST_SHARE * usual + _ROUNDING_NOISE))
        return Residual(weight * difference, weight * reach)
