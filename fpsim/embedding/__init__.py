"""Keyed orthonormal basis signals in pictures and recordings."""

from fpsim.embedding.basis import Basis, embed, keyed_basis

__all__ = ["Basis", "embed", "keyed_basis"]
