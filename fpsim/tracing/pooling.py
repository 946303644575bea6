"""Several observations of one code as one. The weights use no codeword."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt

import numpy as np

from fpsim.tracing.observation import CLEAN_SENSITIVITY, PILOT_DEVIATIONS, Observation

# A pilot's score at which a piece convicts a leaker by itself. A stronger piece weighs no more,
# or it would drown whoever is in the weaker ones alone.
_ENOUGH = 2 * PILOT_DEVIATIONS


def pool(pieces: Sequence[Observation]) -> Observation:
    """Leaves out those that do not show their host, or surely lack the mark."""
    shown = [piece for piece in pieces if piece.host_found]
    useful = [p for p in shown if p.marked or 0 < p.sensitivity <= CLEAN_SENSITIVITY]
    if len(useful) < 2:
        return max(useful or shown or pieces, key=lambda piece: piece.sensitivity)

    # An unmarked piece's weight ignores its pilot, or the pool would find a pilot in any files.
    expected = np.array([p.pilot_score if p.marked else p.sensitivity for p in useful])
    trust = np.minimum(expected, _ENOUGH)
    weights = trust / np.array([piece.noise for piece in useful])
    noise = sqrt(trust @ trust) / float(weights.sum())
    weights /= weights.sum()
    overlap = _overlap(useful, weights, noise)
    score = float(trust @ [piece.pilot_score for piece in useful]) / sqrt(trust @ trust) / overlap
    whole = float(trust @ expected) / sqrt(trust @ trust) / overlap
    scale = score / whole if score > PILOT_DEVIATIONS else 1.0
    values = np.sum([w * piece.values for w, piece in zip(weights, useful, strict=True)], axis=0)
    gain = scale * float(weights @ [piece.gain if piece.marked else 1 for piece in useful])
    return replace(
        useful[0],
        values=(values / scale).astype(np.float32),
        noise=noise * overlap / scale,
        noise_samples=min(len(p.empties) if p.empties is not None else 10**9 for p in useful),
        gain=gain if score > PILOT_DEVIATIONS else 0.0,
        pilot_score=score,
        sensitivity=float(trust @ [p.sensitivity for p in useful]) / sqrt(trust @ trust) / overlap,
        coverage=max(piece.coverage for piece in useful),
        compared=max(piece.compared for piece in useful),
        unread=max(piece.unread for piece in useful),
        rounded_away=max(piece.rounded_away for piece in useful),
        undone=tuple(dict.fromkeys(note for piece in useful for note in piece.undone)),
        empties=None,
    )


def _overlap(pieces: list[Observation], weights: np.ndarray, noise: float) -> float:
    """How much noisier the pool is than independent pieces would make it, as two crops may be."""
    empties = [piece.empties for piece in pieces if piece.empties is not None]
    if len(empties) < len(pieces):
        return 1.0
    count = min(map(len, empties))
    return max(float((weights @ [own[:count] for own in empties]).std()) / noise, 1.0)
