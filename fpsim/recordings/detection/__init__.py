"""The watermark detector for recordings."""
