"""Compares samples that two computations rounded."""

import numpy as np


def agree(ours, theirs, step):
    """Another machine's floats may round the odd sample the other way."""
    if ours.shape != theirs.shape:
        return False
    steps = np.abs(np.asarray(ours, float) - theirs) / step
    return steps.max() <= 1.001 and (steps > 0.5).mean() < 0.01
