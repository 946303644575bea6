"""The watermark detector for video."""
