"""What is known of a recording before any suspect is read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingCarrier
from fpsim.recordings.registration.correlate import STRIDE
from fpsim.recordings.registration.features import features

_LOUD = 0.01  # of the host's power: quieter stretches carry too little of the mark to be missed


@dataclass(frozen=True, eq=False)
class Reference:
    host: Audio  # in mono
    carrier: RecordingCarrier

    @cached_property
    def features(self) -> np.ndarray:
        return features(self.host, self.carrier.layout.hop, every=1)

    @cached_property
    def loud(self) -> np.ndarray:
        """For each frame, whether the host is loud around it."""
        hop, frames = self.carrier.layout.hop, self.carrier.layout.frames
        blocks = self.host.blocks(0, frames * hop)
        powers = np.concatenate([(block.reshape(-1, hop) ** 2).mean(axis=1) for block in blocks])
        return ndimage.uniform_filter1d(powers, STRIDE) > _LOUD * powers.mean()
