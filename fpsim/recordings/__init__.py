"""Recordings as a medium."""

from fpsim.recordings.audio import Audio

__all__ = ["Audio"]
