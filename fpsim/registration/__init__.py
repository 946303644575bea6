"""Image registration on plain 2-D arrays, for pictures and for the frames of a video."""
