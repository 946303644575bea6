"""Spread-spectrum embedding: keyed orthonormal basis signals, and a copy marked with them."""

from fpsim.embedding.basis import Basis, embed
from fpsim.embedding.carrier import Carrier, Style
from fpsim.embedding.parameters import Embedding

__all__ = ["Basis", "Carrier", "Embedding", "Style", "embed"]
