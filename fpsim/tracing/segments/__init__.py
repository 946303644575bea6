"""Tracing a code with one position for each segment of a film, and one symbol for each variant.

Colluders may swap whole segments, average them, or do both. `shares` estimates each variant's share
of each segment, `tracer` convicts by those shares, and `remainder` tests for other colluders.
"""
