"""Proposes rough homographies for a host that may lie anywhere in a suspect."""

import logging
from collections.abc import Iterator
from functools import cached_property
from math import sqrt

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.feature_matching import FeatureMatches
from fpsim.registration.features import Features, find_features
from fpsim.registration.gauss_newton import refine_homography
from fpsim.registration.match_score import ImageAlignment, MatchScorer
from fpsim.registration.reference import ReferenceImage
from fpsim.registration.template_match import match_at_all_scales, match_at_host_scale
from fpsim.registration.warps import Homography

logger = logging.getLogger(__name__)

PROMISING_CORRELATION = 0.5  # a warp that correlates better is worth refining

_MAX_FEATURE_PIXELS = 2_000_000  # a larger suspect is shrunk before its features are found
_WIDE_SUPPORT_PREFERENCE = 1.5  # a narrower support must have a higher SNR by this factor
_MIN_NEW_SHARE = 0.6  # of a further instance lies outside the earlier ones


class HomographyCandidates:
    """Runs the costly searches of one suspect, each once, and only when its results are needed.

    It also keeps track of the part of the suspect that no instance of the host explains yet, and
    proposes only warps into that part.

    Attributes:
        feature_alignments: What features have suggested so far, each scored on all that it covers.
    """

    def __init__(self, reference: ReferenceImage, scorer: MatchScorer) -> None:
        self._reference = reference
        self._scorer = scorer
        factor = sqrt(_MAX_FEATURE_PIXELS / scorer.suspect.size)
        self._small_suspect, self._to_small = geometry.shrink(scorer.suspect, factor)
        self._unexplained = np.ones(self._small_suspect.shape, bool)
        self.feature_alignments: list[ImageAlignment] = []

    def propose(self) -> Iterator[ImageAlignment]:
        """Yields candidates from one method after another, the likeliest method first."""
        yield from self._from_features(self._upright_matches, "SIFT features")
        yield from filter(self.is_new, self._template_alignments)
        yield from self._from_features(self._mirrored_matches, "mirrored SIFT features")
        if self._unexplained.all():
            matrix = match_at_host_scale(self._scorer, self._reference.grid)
            if matrix is not None:
                method = "a template match at the host's scale"
                yield self._scorer.attempt(method, self._homography(matrix))

    @property
    def unexplained_share(self) -> float:
        """The share of the suspect's area that no instance explains yet."""
        return float(self._unexplained.mean())

    def mark_explained(self, instance: ImageAlignment) -> bool:
        """Rules out the area in which an instance shows the host. Says whether any was new."""
        explained = self._footprint(instance, self._scorer.agreement(instance)) & self._unexplained
        self._unexplained &= ~explained
        return bool(explained.any())

    def is_new(self, alignment: ImageAlignment) -> bool:
        """Whether an alignment lies mostly in the part of the suspect that is unexplained."""
        footprint = self._footprint(alignment, alignment.support)
        return bool((footprint & self._unexplained).sum() > _MIN_NEW_SHARE * footprint.sum())

    def _footprint(self, alignment: ImageAlignment, region: np.ndarray) -> np.ndarray:
        """Maps a region of the grid to a region of the shrunken suspect."""
        to_grid = np.linalg.inv(self._to_small @ alignment.homography.matrix)
        shape = self._small_suspect.shape
        return geometry.warp_perspective(region.view(np.uint8), to_grid, shape) > 0

    def _homography(self, matrix: np.ndarray) -> Homography:
        return Homography(matrix, self._scorer.suspect.shape, self._reference.grid)

    @cached_property
    def _suspect_features(self) -> Features:
        return find_features(self._small_suspect)

    @cached_property
    def _upright_matches(self) -> FeatureMatches:
        return FeatureMatches(self._reference.features, self._suspect_features)

    @cached_property
    def _mirrored_matches(self) -> FeatureMatches:
        return FeatureMatches(self._reference.mirrored_features, self._suspect_features)

    def _from_features(self, matches: FeatureMatches, method: str) -> Iterator[ImageAlignment]:
        """Yields RANSAC's homographies, each with the support on which it shows the host.

        The support is narrowed to the convex hull of the inliers, if the host shows far better
        there.
        """
        fits = matches.fit_homographies(self._unexplained)
        if not fits:
            logger.debug("tried registration by %s: %d matches give no map", method, len(matches))
        for fit in fits:
            if not geometry.is_plausible(fit.matrix):
                logger.debug("tried registration by %s: the map is implausible", method)
                continue
            warp = self._homography(np.linalg.inv(self._to_small) @ fit.matrix)
            wide = self._scorer.attempt(f"{len(fit.inliers)} {method}", warp)
            self.feature_alignments.append(wide)
            hull = _convex_region(fit.inliers, self._reference.grid.shape)
            narrow = self._scorer.attempt(f"{wide.method} within their hull", warp, within=hull)
            if narrow.integrated_snr > _WIDE_SUPPORT_PREFERENCE * wide.integrated_snr:
                yield narrow
            else:
                yield wide

    @cached_property
    def _template_alignments(self) -> list[ImageAlignment]:
        """The template's peaks that are still promising after coarse Gauss-Newton steps."""
        scorer = self._scorer
        peaks = match_at_all_scales(scorer.host, scorer.suspect)
        alignments = []
        for matrix in peaks:
            warp = self._homography(matrix)
            reduction = scorer.coarse_reduction(warp)
            warp = refine_homography(scorer, warp, warp.covered, 2 * reduction) or warp
            if scorer.coarse_correlation(warp, warp.covered) > PROMISING_CORRELATION:
                warp = refine_homography(scorer, warp, warp.covered, reduction) or warp
                alignments.append(scorer.attempt("a template match", warp))
        if not alignments:
            logger.debug("tried registration by a template match: %d peaks, none good", len(peaks))
        return alignments


def _convex_region(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The convex hull of some points (x, y), as a region of that shape."""
    region = np.zeros(shape, np.uint8)
    cv2.fillConvexPoly(region, cv2.convexHull(points.astype(np.int32)), 1)
    return region.view(bool)
