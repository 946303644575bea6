"""Decoding and encoding through PyAV, for recordings and for video."""
