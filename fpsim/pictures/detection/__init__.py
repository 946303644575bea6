"""The watermark detector for pictures."""
