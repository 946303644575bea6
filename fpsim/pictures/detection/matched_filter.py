"""The ways to weight a suspect's residual before it is correlated with the basis signals.

Pictures are luma in grey levels from 0 to 255, on the carrier's grid unless it says otherwise.
"""

import numpy as np

from fpsim.embedding import Basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.extraction.correlator import CorrelatorOutput, WeightedResidual, correlate
from fpsim.pictures.colour import grey_levels, luma
from fpsim.pictures.detection.band_weights import RadialSubbands
from fpsim.pictures.detection.clipping import WHITE
from fpsim.pictures.detection.photometric import SUBSAMPLE, PhotometricFit, local_power
from fpsim.pictures.detection.prediction import PredictedCopy
from fpsim.pictures.detection.quantisation import QuantisationModel
from fpsim.pictures.image import Image
from fpsim.registration.filters import high_pass
from fpsim.registration.warps import Homography

_MIN_UNCLIPPED_SHARE = 0.5  # unless more of a picture is unclipped, clipped pixels count too
_MAX_COEFFICIENT_ERROR = (
    0.2  # the farthest that one copy's inner products lie from its coefficients
)
_MAX_CHANGED_SHARE = 0.1  # of the samples, in a suspect that is nearly one copy
_FULL_BAND_ZOOM = 0.5  # it just keeps the mark's highest frequency, a quarter cycle per pixel
_NOISE_WINDOW_PIXELS = 21  # along a side: 441 pixels measure a noise to within about 7%
# No place counts as quieter than this share of the median noise power, plus about that of rounding.
_NOISE_FLOOR_SHARE = 0.1
_ROUNDING_NOISE_POWER = 0.05
_HIGH_PASS_PIXELS = 25  # wider than the mark's longest waves that the host could mask


class PictureCorrelator:
    """Correlates suspects of one host with the basis signals of one key.

    Each `correlate_` method assumes another channel. The caller keeps the output with the least
    noise.
    """

    def __init__(self, host: Image, predicted: PredictedCopy, basis: Basis) -> None:
        self._host = host
        self._predicted = predicted
        self._basis = basis
        self._carrier = predicted.carrier
        self._pilot_signal = self._signal(basis.pilot)

    def expected_luma(self) -> np.ndarray:
        """What every copy has in common: the predicted host, and the pilot."""
        return self._predicted.luma + self._predicted.mark_gain * self._pilot_signal

    def correlate_unregistered(self, suspect: np.ndarray) -> CorrelatorOutput:
        """The paper's inner products, for a suspect of the host's size that has not moved.

        The host is subtracted, and only clipped and transparent pixels are left out.
        """
        predicted = self._predicted
        usable = predicted.opaque
        if predicted.unclipped.mean() > _MIN_UNCLIPPED_SHARE:
            usable = usable & predicted.unclipped
        weights = usable / self._carrier.mask
        difference = self._carrier.on_grid(suspect) - predicted.luma
        residual = self._weighted_residual(difference, weights, predicted.mark_gain)
        return correlate(residual, self._basis).without_crosstalk()

    def correlate_against_nearest_copy(
        self, suspect: Image, unregistered: CorrelatorOutput
    ) -> CorrelatorOutput | None:
        """Decision feedback, for a suspect that differs from one copy in only a few samples.

        Rounding erases a partner with a weight of 5% from all but a few pixels. So the copy that
        `unregistered` suggests is made again and subtracted, which leaves those pixels alone. The
        result is None for any other suspect.
        """
        host = self._host
        carrier = self._carrier
        if suspect.sampling != host.sampling or suspect.jpeg_steps:
            return None
        coefficients = self._hard_decisions(unregistered)
        if coefficients is None:
            return None
        copy = embed_coefficients(host, self._basis, coefficients).samples
        changed_samples = np.count_nonzero(suspect.samples != copy)
        if not 0 < changed_samples < _MAX_CHANGED_SHARE * copy.size:
            return None

        difference = carrier.on_grid(luma(suspect.samples, host.peak) - luma(copy, host.peak))
        to_embedded_slots = WHITE / host.peak / self._predicted.slot_scale
        difference_slots = carrier.analyse(difference / carrier.mask) * to_embedded_slots
        slots = self._basis.slots(coefficients) + difference_slots
        return correlate(WeightedResidual(slots, lambda signal: signal), self._basis)

    def correlate_registered(
        self,
        suspect: np.ndarray,
        fit: PhotometricFit,
        valid: np.ndarray,
        zoom: float,
        subbands: RadialSubbands,
    ) -> list[CorrelatorOutput]:
        """Two matched filters: one for even noise, and one for noise that varies over the picture.

        Args:
            suspect: The suspect, resampled onto the grid.
            fit: How the host looks in it.
            valid: The region of the grid in which it has pixels.
            zoom: The suspect's own pixels for each of the grid's, along a side.
            subbands: The frequency bands that get weights of their own.
        """
        analyse = self._carrier.analyse
        suspect_detail = high_pass(suspect, _HIGH_PASS_PIXELS)
        unfiltered_detail = high_pass(self._predicted.luma, _HIGH_PASS_PIXELS) * fit.slope
        response = subbands.frequency_response(
            analyse(fit.weights * suspect_detail), analyse(fit.weights * unfiltered_detail), zoom
        )

        mark_gain = self._predicted.mark_gain * fit.slope
        for_even_noise = fit.weights * mark_gain
        for_uneven_noise = for_even_noise / _local_noise_power(fit.residual, valid, zoom)
        host_detail = high_pass(fit.toned_host, _HIGH_PASS_PIXELS)
        outputs = []
        for weights in (for_even_noise, for_uneven_noise):
            residual = self._weighted_residual(fit.residual, weights, mark_gain)
            host_slots = analyse(weights * host_detail)
            output = subbands.correlate(residual, host_slots, response, self._basis)
            outputs.append(output.without_crosstalk())
        return outputs

    def correlate_quantised(
        self, suspect: np.ndarray, steps: tuple[int, ...], warp: Homography, assume_pilot: bool
    ) -> CorrelatorOutput:
        """Correlates a JPEG of the host's whole frame through a model of its own quantiser.

        Args:
            suspect: The suspect, at its own size.
            steps: Its 64 quantisation steps for luma.
            warp: The resize from the grid to the suspect.
            assume_pilot: Whether the model may include the pilot. That makes it sharper, but it
                would then find the pilot in any file, so the pilot must have shown already.
        """
        carrier = self._carrier
        mark_gain = self._predicted.mark_gain
        pilot = self._basis.pilot
        expected = self.expected_luma() if assume_pilot else self._predicted.luma
        model = QuantisationModel(suspect, steps, self._at_host_size(expected))

        def slots_of(picture: np.ndarray) -> np.ndarray:
            return carrier.analyse(mark_gain * warp.resample(picture))

        # The pilot decides which coefficients are sensitive, so another signal measures the gain.
        probe = pilot[::-1]
        probe_signal = carrier.off_grid(mark_gain * self._signal(probe))
        gain = slots_of(model.respond(probe_signal)) @ probe / (probe @ probe)

        slots = slots_of(model.score)
        if assume_pilot:  # the score holds only what lies beyond the model
            slots = slots + gain * pilot
        return correlate(WeightedResidual(slots, lambda signal: gain * signal), self._basis)

    def _signal(self, slots: np.ndarray) -> np.ndarray:
        """What embedded slots add to the grid, before the mask and clipping."""
        return self._carrier.synthesize(slots * self._predicted.slot_scale)

    def _weighted_residual(
        self, difference: np.ndarray, weights: np.ndarray, mark_gain: np.ndarray
    ) -> WeightedResidual:
        """The slots of `weights` times `difference`, in which the mark has that gain by pixel."""
        analyse = self._carrier.analyse
        weighted_gain = weights * mark_gain
        pilot_response = analyse(weighted_gain * self._pilot_signal)

        def respond(slots: np.ndarray) -> np.ndarray:
            if slots is self._basis.pilot:
                return pilot_response
            return analyse(weighted_gain * self._signal(slots))

        return WeightedResidual(analyse(weights * difference), respond)

    def _hard_decisions(self, output: CorrelatorOutput) -> np.ndarray | None:
        """The inner products rounded to the modulation's levels, if every one is near a level.

        No codeword enters.
        """
        modulation = self._basis.modulation
        if not output.marked or modulation.name == "gaussian":
            return None
        values = output.to_observation(1.0, []).values
        is_high = values > modulation.levels.mean()
        coefficients = modulation.levels[is_high.astype(int)]
        if np.abs(values - coefficients).max() <= _MAX_COEFFICIENT_ERROR:
            return coefficients
        return None

    def _at_host_size(self, picture: np.ndarray) -> np.ndarray:
        """Enlarges a picture that is nearly the host, with the host's own fine detail."""
        change = self._carrier.off_grid(picture - luma(self._carrier.small_host, WHITE))
        return grey_levels(self._host.samples, self._host.peak) + change


def window_scale(zoom: float) -> float:
    """The factor that widens windows for a suspect too small for the mark's band, or else 1."""
    return max(1.0, _FULL_BAND_ZOOM / zoom)


def _local_noise_power(residual: np.ndarray, valid: np.ndarray, zoom: float) -> np.ndarray:
    """The residual's power around each pixel, with a floor.

    The pilot stays in: weights that favour places where it fits would find it in any file.
    """
    power = local_power(residual, valid, _NOISE_WINDOW_PIXELS * window_scale(zoom))
    power += _NOISE_FLOOR_SHARE * float(np.median(power[SUBSAMPLE])) + _ROUNDING_NOISE_POWER
    return power
