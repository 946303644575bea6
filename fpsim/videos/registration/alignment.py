"""The result of spatial registration: how a suspect's frames show those of the host."""

from dataclasses import dataclass
from math import prod

import numpy as np

from fpsim.pictures.registration.describe import describe_matrix
from fpsim.registration import geometry
from fpsim.registration.warps import Homography
from fpsim.videos.frame_format import Frame
from fpsim.videos.registration.letterbox import Area
from fpsim.videos.video import Video


@dataclass(frozen=True, eq=False)
class FrameAlignment:
    """One scale, crop, mirroring and set of bars, which many of a suspect's frames share.

    Attributes:
        warp: The map from the grid into the picture area of a suspect's frame.
        picture_area: The part of that frame between its bars, once it is turned as the host is.
        turns: The anticlockwise quarter turns from the host's stored frames to the suspect as a
            player shows it.
        inliers: The region of the grid in which the suspect shows the host, and no logo.
        correlation: The normalised cross-correlation of detail in the frame that was registered,
            or 0 if chance could explain it.
    """

    warp: Homography
    picture_area: Area
    turns: int
    inliers: np.ndarray
    correlation: float

    def resample(self, frame: Frame, suspect: Video) -> np.ndarray:
        """The grey of one of the suspect's frames, on the grid."""
        frame_format = suspect.frame_format
        luma = np.rot90(frame[0], frame_format.turns - self.turns)[self.picture_area]
        if self.warp.is_resize and self.warp.zoom >= 1:  # It is shrunk just as the host was.
            return frame_format.grey_levels(luma, self.inliers.shape)
        return self.warp.resample(frame_format.grey_levels(luma, luma.shape), reduction=1)

    def describe(self, host: Video, suspect: Video) -> list[str]:
        """The edits that this alignment undoes, in words."""
        host_shape = (host.rows, host.columns)
        picture_shape = self.warp.suspect_shape
        host_to_suspect = self.warp.matrix @ geometry.scaling(host_shape, self.inliers.shape)
        kept_share = float(self.warp.covered.mean())
        edits = describe_matrix(host_to_suspect, kept_share, host_shape, picture_shape)
        if self.turns != host.frame_format.turns:
            edits.append("turned by quarters")
        if prod(picture_shape) < suspect.rows * suspect.columns:
            edits.append("set between bars")
        return edits
