"""Prepares a new host that is to be encoded in variants: its segments, its code and its mark."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fpsim.calibration.fit import CalibratedMark
from fpsim.calibration.requirements import Requirements
from fpsim.calibration.segment_lengths import LengthEstimator
from fpsim.calibration.variants import CalibratedVariants, calibrate_variants, needed_segments
from fpsim.campaign.storage.records import HostOptions, VariantsRecord
from fpsim.campaign.storage.segment_code import store_segments
from fpsim.codes import Code, Request
from fpsim.codes.base import SEGMENTS_KIND
from fpsim.codes.building import build
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.variants import USUAL_SEGMENT_SECONDS
from fpsim.tracing import Settings


@dataclass(frozen=True, eq=False)
class VariantPlan:
    """All that is decided before a host's variants are encoded.

    Attributes:
        code: The host's own code.
        recipients: How many of its words are in use now.
        segment: The length of a segment that was asked for, in seconds.
        starts: The first frame of each segment, and then the number of frames.
        times: The same in seconds.
        calibrated: The mark, and the noise that a leak is expected to have.
    """

    code: Code
    recipients: int
    segment: float
    starts: np.ndarray
    times: np.ndarray
    calibrated: CalibratedVariants

    @property
    def mark(self) -> CalibratedMark:
        """Its capacity is that of a leak of the whole host. White noise hardly lowers that."""
        estimator = LengthEstimator(
            self.code.first(self.recipients), 0.0, Settings.false_accusation
        )
        colluders = estimator.most_who_average(self.code.n)
        capacity = dict.fromkeys(self.calibrated.mark.capacity, colluders)
        return replace(self.calibrated.mark, capacity=capacity)

    def store(self, folder: Path) -> VariantsRecord:
        """Writes the segments into the host's folder, and returns their record."""
        record = store_segments(folder, self.code, self.starts, self.times)
        seconds = float(self.times[-1])
        needed = needed_segments(self.code.first(self.recipients), self.calibrated.noise)
        return VariantsRecord(
            code=record,
            segment=self.segment,
            seconds=seconds,
            colluders=min(self.code.colluders, self.recipients),
            after=self.calibrated.after,
            seconds_needed={
                name: round(count * seconds / self.code.n, 1) for name, count in needed.items()
            },
        )


def plan_variants(
    host: Media,
    campaign_code: Code,
    recipients: int,
    code_key: Key,
    options: HostOptions,
    requirements: Requirements,
    on_trial: Callable[[], None],
) -> VariantPlan:
    """The host's code has the capacity and the design size of the campaign's."""
    scheme = medium_of(host).variants
    assert scheme
    segment = options.segment or USUAL_SEGMENT_SECONDS
    starts, times = scheme.cut(host, segment)
    request = Request(campaign_code.size, campaign_code.colluders, code_key)
    code = build(SEGMENTS_KIND, request, {"q": options.variants, "length": len(starts) - 1})
    calibrated = calibrate_variants(host, code, starts, requirements, on_trial)
    return VariantPlan(code, recipients, segment, starts, times, calibrated)
