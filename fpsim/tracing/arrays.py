"""Builds an observation from a plain array, such as the values that another program has read."""

from dataclasses import replace
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from fpsim.codes import Code
from fpsim.errors import InputError, require
from fpsim.modulation import Modulation
from fpsim.tracing.observation import Observation

LEAST_NOISE = 1e-6  # stands for no noise, since scores are divided by it
_FEW_VALUES = 32  # so few cannot convict, and must not set the typical noise however exact they are
_LARGEST_VALUE = 1e6  # far beyond any bit or coefficient, and its square still fits in float32


def observe_array(code: Code, values: ArrayLike, noise: ArrayLike | None = None) -> Observation:
    """An observation that `trace` takes, from what any detector read of a forgery.

    The bound on false accusation holds if no innocent user's codeword went into the values.

    Args:
        code: The code that the copies carry.
        values: For a binary code, a value for each of the n bits: 0, 1 or between. For a larger
            alphabet, the n symbols, or n x q such values for their one-hot bits. For Gaussian
            fingerprints, the n coefficients. An erasure is NaN, or masked in a masked array.
        noise: The noise's standard deviation: one for all, or one for each position or value. By
            default it is measured on the values near 0 and 1 if a gap sets those apart, and is
            otherwise taken as zero.

    >>> from fpsim import Key, build_code, trace
    >>> code = build_code("tardos", 1000, 2, Key.from_seed(1), length=1000)
    >>> values = (code[7] + code[8]) / 2
    >>> values[:300] = np.nan
    >>> trace(code, observe_array(code, values)).users
    [7, 8]
    """
    modulation = Modulation(_modulation_name(code), code.q)
    given = _value_for_each_coordinate(code, modulation, _as_numbers(values, "values"))
    is_erased = np.isnan(given)
    require(
        (np.abs(given[~is_erased]) < _LARGEST_VALUE).all(),
        "a value is huge or infinite; give 0, 1, values between, or NaN for an erasure",
    )
    if modulation.name != "gaussian":
        _check_levels(given[~is_erased])
    if noise is None:
        noise = 0 if modulation.name == "gaussian" else _noise_around_bits(given[~is_erased])
    deviations = _noise_for_each_coordinate(code, modulation, _as_numbers(noise, "noise"))
    deviations[is_erased] = np.inf
    if modulation.name == "antipodal":
        given = 2 * given - 1
        deviations *= 2
    return with_value_noise(Observation(given, 0, modulation, has_pilot=False), deviations)


def with_value_noise(observation: Observation, deviations: np.ndarray) -> Observation:
    """The observation with that noise in each value. Where it is infinite, the value is erased."""
    deviations = np.maximum(deviations, LEAST_NOISE)
    is_read = np.isfinite(deviations)
    typical = _typical_noise(deviations[is_read])
    return replace(
        observation,
        values=np.where(is_read, observation.values, 0).astype(np.float32),
        noise=typical,
        value_noise=None if (deviations == typical).all() else deviations,
    )


def _typical_noise(deviations: np.ndarray) -> float:
    """The median, in which each value counts by its precision, as it will in a score."""
    if not len(deviations):
        return 1.0
    rising = np.sort(deviations)
    rising = np.maximum(rising, rising[min(_FEW_VALUES, len(rising) // 2)])
    precision_so_far = np.cumsum(rising**-2)
    return float(rising[np.searchsorted(precision_so_far, precision_so_far[-1] / 2)])


def _modulation_name(code: Code) -> str:
    """Bits become -1 and 1, so that a reader whose values shrink towards 1/2 only loses gain."""
    if code.modulation == "gaussian":
        return "gaussian"
    return "antipodal" if code.q == 2 else "ook"


def _as_numbers(given: ArrayLike, name: str) -> np.ndarray:
    """A copy in which the masked entries of a masked array are NaN."""
    try:
        return np.ma.array(given, float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be an array of numbers") from None


def _check_levels(values: np.ndarray) -> None:
    """Refuses hard decisions on another scale, such as -1 and 1, or 0 and 255."""
    levels = np.unique(values)
    are_decisions = len(levels) == 2 and (levels == levels.round()).all()
    if are_decisions and levels.tolist() != [0, 1]:
        low, high = levels
        raise InputError(f"the values are all {low:g} or {high:g}; scale them to 0 and 1")


def _value_for_each_coordinate(
    code: Code, modulation: Modulation, values: np.ndarray
) -> np.ndarray:
    coordinates = code.n * modulation.width
    if values.shape in ((coordinates,), (code.n, modulation.width)):
        return values.ravel()
    require(
        values.shape == (code.n,),
        f"{code} needs {coordinates:,} values, not an array of shape {values.shape}",
    )
    is_erased = np.isnan(values)
    require(
        np.isin(values[~is_erased], np.arange(code.q)).all(),
        f"symbols are whole numbers from 0 to {code.q - 1}; give those, or n x q values",
    )
    one_hot = (values[:, None] == np.arange(code.q)).astype(float)
    one_hot[is_erased] = np.nan
    return one_hot.ravel()


def _noise_for_each_coordinate(code: Code, modulation: Modulation, noise: np.ndarray) -> np.ndarray:
    coordinates = code.n * modulation.width
    require(
        noise.size in (1, code.n, coordinates),
        f"give one noise, or one for each of the {code.n:,} positions, not {noise.size:,}",
    )
    require(not (noise < 0).any(), "the noise is a standard deviation; give 0 or more")
    deviations = np.repeat(noise.ravel(), coordinates // noise.size)
    deviations[np.isnan(deviations)] = np.inf
    return deviations


def _noise_around_bits(values: np.ndarray) -> float:
    """The spread of the values that cluster at 0 and 1, or 0 if no gap sets such a cluster apart.

    Without a gap, noise cannot be told from a blend of many copies. To take it for noise would
    hide the colluders who are left, so the verdict is then `partial` at best.
    """
    distances = np.sort(np.minimum(np.abs(values), np.abs(1 - values)))
    if not len(distances):
        return 0.0
    gaps = np.diff(distances, append=0.5)
    first_wide_gap = int(np.argmax(gaps >= gaps.max() / 2))
    cluster = distances[: first_wide_gap + 1]
    spread = sqrt(float(np.mean(cluster**2)))
    return spread if gaps[first_wide_gap] > spread else 0.0
