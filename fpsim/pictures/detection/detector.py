"""Inner products from a suspect picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fpsim.embedding import Basis, Embedding
from fpsim.extraction.correlator import CorrelatorOutput, best_output, combine_outputs
from fpsim.pictures.carrier import PictureCarrier
from fpsim.pictures.colour import luma
from fpsim.pictures.detection import jpeg
from fpsim.pictures.detection.band_weights import Bins
from fpsim.pictures.detection.matched_filter import Views, coarseness
from fpsim.pictures.detection.photometric import DISTRUSTED, level
from fpsim.pictures.detection.reference import WHITE, predict
from fpsim.pictures.image import Image
from fpsim.pictures.registration import describe
from fpsim.registration.geometry import WHOLE_FRAME, outline
from fpsim.registration.match_score import MatchScorer, Placement
from fpsim.registration.search import InstanceSearch
from fpsim.registration.warps import Projection
from fpsim.tracing import Observation

_CLEAN_NOISE = 0.4  # levels: little more than the 0.29 of rounding
_CLEAN_GAIN = 0.1  # the most by which a clean file's gain differs from 1
_IN_PLACE = 0.5  # a gain that no picture keeps if it has moved by a pixel or two
_WELL_FOLLOWED = 0.85  # a gain that a bend has only if it is right nearly everywhere
_A_PART = 0.1  # of a picture: less is the rims of its sharpest edges
_READABLE = 4  # the pilot's sensitivity in one instance: a lone leaker's word then scores about 15


@dataclass(frozen=True, eq=False)
class _Instance:
    reading: CorrelatorOutput
    trusted: np.ndarray  # where on the grid it shows the host
    notes: list[str]


class PictureDetector:
    """Reads a picture in several ways, and keeps the one with the least measured noise."""

    def __init__(self, host: Image, embedding: Embedding) -> None:
        assert isinstance(embedding.carrier, PictureCarrier)
        self._host = host
        self._reference = predict(host, embedding.carrier, embedding.strength)

    @cached_property
    def _bins(self) -> Bins:
        return Bins(self._reference.carrier.band, self._reference.carrier.grid)

    def detect(self, suspect: Image, basis: Basis) -> Observation:
        views = Views(self._host, self._reference, basis)
        grey = luma(suspect.samples, suspect.peak)
        grey *= np.float32(WHITE / suspect.peak)
        textbook = views.textbook(grey) if grey.shape == self._reference.host_shape else None
        if textbook and (unedited := _unedited(suspect, views, textbook)):
            return replace(unedited.observe(1.0, []), outline=WHOLE_FRAME)
        return self._edited(suspect, grey, views, textbook)

    def _edited(
        self, suspect: Image, grey: np.ndarray, views: Views, textbook: CorrelatorOutput | None
    ) -> Observation:
        in_place = bool(textbook and textbook.marked and textbook.gain > _IN_PLACE)
        search = InstanceSearch(self._reference, views.expected(), grey)
        placements = search.instances(in_place)
        instances = [self._instance(grey, placement, views) for placement in placements]
        first = instances[0].reading
        if (
            first.marked
            and first.gain < _WELL_FOLLOWED
            and (led := search.led_by_pilot(placements[0]))
        ):
            again = self._instance(grey, led, views)
            instances[0] = again if again.reading.score > first.score else instances[0]
        chosen = combine_outputs([instance.reading for instance in instances])
        if len(instances) == 1:
            chosen = best_output([chosen, *filter(None, [textbook])])
            warp, steps = placements[0].warp, suspect.jpeg_steps
            if (
                steps
                and isinstance(warp, Projection)
                and warp.is_resize
                and jpeg.worth_reading(grey)
            ):
                chosen = best_output([chosen, views.dequantized(grey, steps, warp, chosen.marked)])
        coverage = float(np.any([instance.trusted for instance in instances], axis=0).mean())
        notes = instances[0].notes + describe.of_instances(len(instances))
        seen = chosen.observe(coverage, notes, host_found=search.judge.shows_host(placements[0]))
        shown = [placement.core for placement in placements]
        return replace(
            seen,
            unread=_unread(instances, placements[0], search.judge),
            outline=outline(np.any(shown, axis=0)),
            fills=sum(float(p.core.sum()) * p.warp.zoom**2 for p in placements) / grey.size,
        )

    def _instance(self, grey: np.ndarray, placement: Placement, views: Views) -> _Instance:
        reference, warp = self._reference, placement.warp
        pulled, valid = warp.pull(grey), warp.covered & reference.opaque
        shrunk, scale = reference.shrunk(warp.zoom), coarseness(warp.zoom)
        levelled = level(pulled, valid, valid & placement.core, shrunk, scale)
        readings = views.matched(pulled, levelled, valid, warp.zoom, self._bins)

        return _Instance(
            reading=best_output(readings),
            trusted=levelled.trust > DISTRUSTED,
            notes=warp.describe() + describe.of_tones(levelled, valid),
        )


def _unread(instances: list[_Instance], first: Placement, judge: MatchScorer) -> float:
    """The share of what shows the host that is too faint to read, or was left out as damaged."""
    if len(instances) > 1:
        faint = [i.reading.sensitivity < _READABLE and not i.reading.marked for i in instances]
        return float(np.mean(faint))
    covered = first.warp.covered & first.projection.reference.opaque
    left_out = covered & ~instances[0].trusted
    if left_out.sum() > _A_PART * covered.sum():
        left_out &= judge.agreeing(first, flat_too=False)
    share = float(left_out.sum() / max(covered.sum(), 1))
    return share if share > _A_PART else 0.0


def _unedited(suspect: Image, views: Views, textbook: CorrelatorOutput) -> CorrelatorOutput | None:
    """The reading of a file that no search could improve on, if this is one."""
    beyond = views.beyond_one_copy(suspect, textbook)
    if beyond and beyond.score > textbook.score:
        return beyond
    clean = textbook.deviation < _CLEAN_NOISE and abs(textbook.gain - 1) < _CLEAN_GAIN
    return textbook if textbook.marked and clean else None
