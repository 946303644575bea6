"""Chooses a watermark's strength: for a given quality, or the faintest that survives attacks."""
