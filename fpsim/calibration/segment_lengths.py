"""Predicts how many segments of a leak it takes to name those who made it.

It simulates many segments with public words, and scores them as the `segments` tracer does in its
first round. Chernoff's bound convicts once the sum over segments of theta g - K(theta) passes
-log(level), where g is a colluder's score and K the cumulant of an innocent's. That sum is taken as
Gaussian. These are estimates for people to plan with, and no conviction depends on them.
"""

from bisect import bisect_right
from dataclasses import dataclass
from math import ceil, log
from statistics import NormalDist

import numpy as np

from fpsim.attacks.strategies import forge
from fpsim.codes import Code
from fpsim.modulation import Modulation
from fpsim.tracing import Observation
from fpsim.tracing.arrays import LEAST_NOISE
from fpsim.tracing.segments.tracer import round_share, segment_scores

_SWAPPING_STRATEGIES = ("interleaving", "majority", "minority", "coin-flip")
_MISS_PROBABILITY = 0.05
_SIMULATED_SEGMENTS = 3000  # which give a length to within about a tenth
_MOST_SIMULATED_COLLUDERS = 40  # a larger coalition's length is scaled from that of so many
_TILTS = np.geomspace(0.05, 50, 21)  # the values of theta that are tried
LONGEST = 10**6  # segments: a length that stands for "out of reach"


@dataclass(frozen=True)
class LengthEstimator:
    """The segments that name colluders 19 times in 20.

    Attributes:
        code: A keyed code. Only its law, its size and its design size are used.
        noise: The deviation of a value, as in `Observation.noise`.
        false_accusation: The bound e of the trace.
    """

    code: Code
    noise: float
    false_accusation: float

    def for_one_leaker(self) -> int:
        return self.for_all_who_average(1)

    def for_all_who_average(self, colluders: int) -> int:
        """It ignores that each conviction helps the next, and so errs on the long side."""
        return self._length(colluders, None, _MISS_PROBABILITY / colluders)

    def for_one_who_swaps(self, colluders: int) -> int:
        """The longest over the usual strategies. The colluders' scores count as independent."""
        # The trace fails only if it misses every one of them.
        miss_each = _MISS_PROBABILITY ** (1 / min(colluders, _MOST_SIMULATED_COLLUDERS))
        return max(self._length(colluders, name, miss_each) for name in _SWAPPING_STRATEGIES)

    def most_who_average(self, segments: int) -> int:
        """The largest averaging coalition that so many segments name."""
        sizes = range(1, min(self.code.size, _MOST_SIMULATED_COLLUDERS) + 1)
        return bisect_right(sizes, segments, key=self.for_all_who_average)

    def _length(self, colluders: int, strategy: str | None, miss_probability: float) -> int:
        """The segments at which one given colluder is missed with that probability."""
        simulated = min(colluders, _MOST_SIMULATED_COLLUDERS)
        table, law, words = self._simulate(simulated, strategy)
        guilty = np.take_along_axis(table, words.T, axis=1)  # segments x colluders
        peaks = table.max(axis=1, keepdims=True)
        needed = -log(self.false_accusation * round_share(1) / self.code.size)
        deviations = NormalDist().inv_cdf(1 - miss_probability)

        lengths = [float(LONGEST)]
        for theta in _TILTS:
            cumulants = np.log((law * np.exp(theta * (table - peaks))).sum(axis=1, keepdims=True))
            gains = theta * (guilty - peaks) - cumulants
            mean = gains.mean()
            if mean > 0:
                # It solves n mean - deviations std sqrt(n) = needed, a quadratic in sqrt(n).
                half_slack = deviations * gains.std() / 2
                root = (half_slack + np.sqrt(half_slack**2 + mean * needed)) / mean
                lengths.append(root**2)
        return min(ceil(min(lengths) * (colluders / simulated) ** 2), LONGEST)

    def _simulate(
        self, colluders: int, strategy: str | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The score table, the biases and the colluders' words. Without a strategy they average."""
        rng = np.random.default_rng(0)
        distribution = self.code.bias_distribution()
        law = rng.choice(distribution.biases, _SIMULATED_SEGMENTS, p=distribution.weights)
        draws = rng.random((colluders, _SIMULATED_SEGMENTS, 1))
        words = (draws > law.cumsum(axis=1)[:, :-1]).sum(axis=2)

        modulation = Modulation.of(self.code)
        sources = words if strategy is None else forge(words, strategy, rng)[None]
        blend = modulation.modulate(sources).mean(axis=0)
        values = blend + self.noise * rng.standard_normal(len(blend))
        observation = Observation(values, max(self.noise, LEAST_NOISE), modulation)
        return segment_scores(observation, law, self.code.colluders), law, words
