"""Collusions, then processing."""

from fpsim.attacks import audio_steps as _audio_steps  # noqa: F401  (registers the steps)
from fpsim.attacks import image_steps as _image_steps  # noqa: F401
from fpsim.attacks.chain import process, register_step
from fpsim.attacks.collusions import average, collude, register_collusion
from fpsim.attacks.forging import attack

__all__ = ["attack", "average", "collude", "process", "register_collusion", "register_step"]
