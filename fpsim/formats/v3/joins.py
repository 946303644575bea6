"""The envelope of the mark in a soundtrack that is encoded in variants.

Around a join, all variants have the host's own sound. AAC's frames overlap, and cancel each other's
aliasing only if both encoders saw the same sound there, and so chose the same windows.
"""

import numpy as np

# In samples. They were found by trying joins in sound with many attacks.
_UNMARKED_BEFORE_JOIN = 1024
_UNMARKED_AFTER_JOIN = 3072
_FADE_SAMPLES = 512


def segments_at(positions: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The segment of each sample. The first and the last reach to the ends of the sound."""
    return np.searchsorted(starts[1:-1], positions, "right")


def mark_envelope(positions: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The mark's strength at those samples: 1, and 0 near a join, with a raised cosine between.

    `starts` has the first sample of each segment, and then the end of the last.
    """
    joins = np.r_[-np.inf, starts[1:-1], np.inf]
    segments = segments_at(positions, starts)
    since_join = positions - joins[segments] - _UNMARKED_AFTER_JOIN
    until_join = joins[segments + 1] - positions - _UNMARKED_BEFORE_JOIN
    ramp = np.clip(np.minimum(since_join, until_join) / _FADE_SAMPLES, 0, 1).astype(np.float32)
    return np.sin(np.float32(np.pi / 2) * ramp) ** 2
