"""Inner products from a suspect picture."""

import cv2
import numpy as np

from fpsim.embedding import Basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.embedding.image_carrier import ImageCarrier
from fpsim.extraction import image_jpeg
from fpsim.extraction.image_geometry import Placement, Search
from fpsim.extraction.image_reference import reference_for
from fpsim.extraction.image_tone import Levelled, level, local_power
from fpsim.extraction.reading import Reading, View, best
from fpsim.hosts import Image
from fpsim.hosts.image import luma
from fpsim.tracing import Observation

CLEAN = 0.4  # noise, in levels, that is little more than rounding
_BINS = 8  # frequency bins along each axis


class ImageExtraction:
    """Reads a picture in several ways, and keeps the one with the least measured noise."""

    def __init__(self, host: Image, basis: Basis) -> None:
        assert isinstance(basis.embedding.carrier, ImageCarrier)
        self._host, self._basis, self._carrier = host, basis, basis.embedding.carrier
        self._reference = reference_for(host, basis.embedding)
        self._pilot = basis.slots()
        self._pilot_picture = self._carrier.synthesize(self._pilot * self._reference.scale)

    def observe(self, suspect: Image) -> Observation:
        reference, readings = self._reference, []
        grey = luma(suspect.samples, suspect.peak)
        grey *= np.float32(255 / suspect.peak)
        if grey.shape == self._host.shape[:2]:
            readings.append(self._textbook(self._carrier.on_grid(grey)).without_crosstalk())
            if nearly_a_copy := self._beyond_one_copy(suspect, readings[0]):
                return nearly_a_copy.observe(1.0, [])
            if readings[0].marked and self._is_clean(readings[0]):
                return readings[0].observe(1.0, [])
        marked = reference.luma + reference.reach * self._pilot_picture
        search = Search(self._carrier, self._host.shape, marked)
        placement = search.place(grey, in_place=any(r.marked and r.gain > 0.5 for r in readings))
        valid = placement.valid & (reference.opacity > 0.5)
        levelled = level(placement.luma, valid, valid & placement.core, reference)
        readings += [reading.without_crosstalk() for reading in self._adaptive(levelled, valid)]
        chosen = best(readings)
        small = 4096 <= grey.size <= image_jpeg.MAX_PIXELS and min(grey.shape) >= 8
        # This reading assumes the pilot, so another must have found it.
        if chosen.marked and suspect.jpeg_steps and small and placement.whole_frame:
            chosen = best([chosen, self._dequantized(grey, suspect.jpeg_steps, search, placement)])
        found = chosen.marked or placement.match > 0.8
        notes = search.describe(placement, grey.shape) + levelled.notes if found else []
        return chosen.observe(float((levelled.trust > 0.05).mean()) if found else 0.0, notes)

    def _is_clean(self, reading: Reading) -> bool:
        return reading.deviation < CLEAN and abs(reading.gain - 1) < 0.1

    def _view(self, difference: np.ndarray, weight: np.ndarray, reach: np.ndarray) -> View:
        carrier, passed = self._carrier, weight * reach

        def respond(slots: np.ndarray) -> np.ndarray:
            if slots is self._pilot:
                return pilot_response
            return carrier.analyse(passed * carrier.synthesize(slots * self._reference.scale))

        pilot_response = carrier.analyse(passed * self._pilot_picture)
        return View(carrier.analyse(weight * difference), respond)

    def _read(self, view: View) -> Reading:
        return Reading(view, self._basis, self._pilot)

    def _textbook(self, grey: np.ndarray) -> Reading:
        """The paper's inner products: subtract the host, and leave out only clipped pixels."""
        reference = self._reference
        usable = reference.unclipped if reference.unclipped.mean() > 0.5 else np.float32(1)
        weight = usable * (reference.opacity > 0.5) / self._carrier.mask
        return self._read(self._view(grey - reference.luma, weight, reference.reach))

    def _beyond_one_copy(self, suspect: Image, first: Reading) -> Reading | None:
        """Rounding erases a partner of 5% from all but a few pixels. This reads those alone.

        The heavy copy is made again from the rounded inner products, so no codeword enters.
        """
        basis, host, carrier = self._basis, self._host, self._carrier
        alike = (suspect.shape, suspect.peak) == (host.shape, host.peak) and not suspect.jpeg_steps
        if not (alike and first.marked) or basis.modulation.name == "gaussian":
            return None
        values, (off, on) = first.observe(1.0, []).values, basis.modulation.levels
        coefficients = basis.modulation.levels[(values > (off + on) / 2).astype(int)]
        if np.abs(values - coefficients).max() > 0.2:
            return None
        copy = embed_coefficients(host, basis, coefficients).samples
        if not 0 < np.count_nonzero(suspect.samples != copy) < copy.size / 10:
            return None
        rest = carrier.on_grid(luma(suspect.samples, host.peak) - luma(copy, host.peak))
        slots = carrier.analyse(rest / carrier.mask) * (255 / host.peak / self._reference.scale)
        reading = self._read(View(basis.slots(coefficients) + slots, lambda same: same))
        return reading if reading.score > first.score else None

    def _adaptive(self, levelled: Levelled, valid: np.ndarray) -> list[Reading]:
        """Matched filters: for even noise, and for noise that varies over the picture."""
        reach, difference = self._reference.reach * levelled.slope, levelled.difference
        error = local_power(difference - reach * self._pilot_picture, valid, (21, 21))
        error += 0.1 * float(np.median(error[::5, ::5])) + 0.05
        detail = levelled.toned - cv2.blur(levelled.toned, (25, 25))
        readings = []
        for weight in (levelled.trust * reach, levelled.trust * reach / error):
            view = self._view(difference, weight, reach)
            readings.append(self._by_frequency(view, self._carrier.analyse(weight * detail)))
        return readings

    def _dequantized(
        self, grey: np.ndarray, steps: tuple[int, ...], search: Search, placement: Placement
    ) -> Reading:
        carrier, reference, host = self._carrier, self._reference, self._host
        beyond_host = (
            reference.luma - luma(carrier.small_host, 255) + reference.reach * self._pilot_picture
        )
        expected = luma(host.samples, host.peak) * np.float32(255 / host.peak) + carrier.off_grid(
            beyond_host
        )
        jpeg = image_jpeg.Dequantized(grey, steps, expected)

        def back(picture: np.ndarray) -> np.ndarray:
            return carrier.analyse(reference.reach * search.warp(picture, placement.matrix)[0])

        # The pilot decides which coefficients are sensitive, so another signal measures the gain.
        probe = self._pilot[::-1]
        signal = reference.reach * carrier.synthesize(probe * reference.scale)
        gain = back(jpeg.respond(carrier.off_grid(signal))) @ probe / (probe @ probe)
        return self._read(View(back(jpeg.score) + gain * self._pilot, lambda slots: gain * slots))

    def _by_frequency(self, view: View, host: np.ndarray) -> Reading:
        """In each bin, removes what is left of the host, then weighs by gain over noise."""
        (rows, columns), (height, width) = np.nonzero(self._carrier.band), self._carrier.band.shape
        side = _BINS if len(rows) > 10_000 else _BINS // 2
        bins = rows * side // height * side + columns * side // width

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(bins, values)

        def share(signal: np.ndarray, of: np.ndarray) -> np.ndarray:
            return total(signal * of) / (total(of * of) + 1e-20)

        # Bins at the band's rim are too small to measure.
        bins = np.where(np.bincount(bins)[bins] < 100, side * side, bins)
        slots = view.slots - share(view.slots, host)[bins] * host
        expected = view.respond(self._pilot)
        gains = share(slots, expected)
        noise = (
            total((slots - gains[bins] * expected) ** 2) / np.maximum(np.bincount(bins), 1) + 1e-20
        )

        def weighed(weights: np.ndarray, gains: np.ndarray) -> Reading:
            weight = (weights / max(weights[bins].max(), 1e-30))[bins].astype(np.float32)
            passed = weight * gains[bins].astype(np.float32)
            return self._read(
                View((weight * slots).astype(np.float32), lambda s: passed * view.respond(s))
            )

        # Gains fitted to the pilot would find it in any file, so first it must show without them.
        blind = weighed(1 / noise, np.ones_like(gains))
        if blind.score < 25:
            return blind
        # A bin keeps its own gain only as far as the gains differ by more than their errors.
        doubt, offsets = noise / (total(expected**2) + 1e-20), gains - blind.gain
        spread = max(float(np.average(offsets**2 - doubt, weights=doubt**-2 * (gains != 0))), 0)
        gains = np.maximum(blind.gain + offsets * spread / (spread + doubt), 0)
        return weighed(gains / noise, gains / blind.gain)
