"""The `signal` host: the textbook's channels, without media.

A copy is its watermark alone, since a non-blind detector subtracts the host. The pilot is the same
in all copies, so it passes any collusion, and only its share of the energy is modelled.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf, log10, sqrt

import numpy as np

from fpsim.attacks import collude, symbol_errors
from fpsim.attacks.chain import all_steps, apply_chain, parse_chain, parse_step, process_each
from fpsim.attacks.collusions import LINEAR, Plan, linear_weights
from fpsim.attacks.strategies import is_strategy
from fpsim.calibration.target_quality import PILOT_SHARE
from fpsim.codes import Code
from fpsim.errors import require
from fpsim.experiments.channels.base import Channel, ChannelOutput, forged_word
from fpsim.experiments.channels.samples import PlainSamples, RandomRotation
from fpsim.experiments.config import AttackConfig, EmbeddingConfig
from fpsim.keys import Key
from fpsim.media import Media, energy
from fpsim.medium import Context
from fpsim.modulation import Modulation
from fpsim.tracing import Observation
from fpsim.tracing.arrays import LEAST_NOISE, with_value_noise
from fpsim.tracing.fitting.regressors import regressors_of

USUAL_SNR_DB = 30.0  # of a copy, as for a recording. It only sets the scale of `forgery_db`.
_LINEAR_STEPS = ("none", "noise", "noise-to")  # whose effect on an inner product is known
_MAX_SAMPLES_OF_ALL_COPIES = 2**27  # which take 512 MB

_Steps = list[tuple[str, float]]


@dataclass(frozen=True)
class _Powers:
    """Mean squares for each sample, on the scale on which a coefficient that is on is 1.

    Attributes:
        copy: That of a typical copy's watermark, with its pilot.
        pilot: That of the pilot in the forgery.
        host: That of the host which the signal stands for.
    """

    copy: float
    pilot: float
    host: float

    def forgery_db(self, power: float) -> float:
        """The SNR of a forgery that has this power beside its pilot."""
        error = power + self.pilot
        return 10 * log10(self.host / error) if error else inf


@dataclass(frozen=True)
class _InnerProducts:
    """A forgery's inner products with the code's signals, their noise, and its own mean square."""

    values: np.ndarray
    noise: float
    power: float


class SignalChannel(Channel):
    """Gives the inner products of a host with so many samples.

    After a linear attack it draws them from the paper's equation (1). Any other attack is carried
    out on Gaussian samples, as in Zhao, Wu, Wang and Liu (2005).
    """

    def __init__(self, samples: int, config: EmbeddingConfig) -> None:
        self.room = samples
        self._config = config
        self._pilot_share = PILOT_SHARE if config.pilot_share is None else config.pilot_share

    def observe(
        self,
        code: Code,
        words: np.ndarray,
        attack: AttackConfig,
        key: Key,
        perceptual: bool = False,
    ) -> ChannelOutput:
        modulation = Modulation.of(code, self._config.modulation)
        coordinates = code.n * modulation.width
        require(
            coordinates <= self.room, f"{code} needs {coordinates:,} samples; raise host.samples"
        )
        steps = parse_chain(attack.then)
        symbol_steps = [step for step in steps if step[0] in symbol_errors.STEPS]
        sample_steps = [step for step in steps if step not in symbol_steps]

        rng = key.rng("attack")
        powers = self._powers(code, modulation, is_marked=len(words) > 0)
        model = self._draw_linear if _is_linear(attack, sample_steps) else self._attack_samples
        forgery = model(code, modulation, words, attack, sample_steps, powers, rng)

        has_pilot = self._pilot_share > 0
        observation = Observation(forgery.values, forgery.noise, modulation, has_pilot=has_pilot)
        if has_pilot and len(words) == 0:
            observation = replace(observation, gain=0, pilot_score=0)
        if symbol_steps:
            return ChannelOutput(_with_symbol_errors(observation, symbol_steps, rng))
        quality = {"forgery_db": powers.forgery_db(forgery.power)}
        return ChannelOutput(observation, forgery_quality=quality)

    def _powers(self, code: Code, modulation: Modulation, is_marked: bool) -> _Powers:
        copy = _codeword_energy(modulation, code) / (1 - self._pilot_share) / self.room
        snr_db = self._config.snr or self._config.psnr or USUAL_SNR_DB
        pilot = copy * self._pilot_share if is_marked else 0.0
        return _Powers(copy, pilot, host=copy * 10 ** (snr_db / 10))

    def _draw_linear(
        self,
        code: Code,
        modulation: Modulation,
        words: np.ndarray,
        attack: AttackConfig,
        steps: _Steps,
        powers: _Powers,
        rng: np.random.Generator,
    ) -> _InnerProducts:
        """r(i) = sum over j of w_j c_j(i), plus noise.

        The basis is orthonormal, so an inner product has the same noise as a sample.
        """
        unit_noise = rng.standard_normal(code.n * modulation.width, np.float32)
        blend = np.zeros_like(unit_noise)
        if len(words) and is_strategy(attack.collusion):
            blend = modulation.modulate(forged_word(code, words, attack, rng))
        elif len(words):
            collusion, argument = parse_step(attack.collusion or "")
            plan = Plan(rng, argument, attack.weights, attack.floor)
            weights = linear_weights(collusion, len(words), plan)
            blend = regressors_of(modulation, words).combine(weights)

        blend_power = energy(blend) / self.room
        noise_power = 0.0
        for name, decibels in steps:
            if name == "noise":
                noise_power += powers.copy / 10 ** (decibels / 10)
            elif name == "noise-to":
                allowed_error = powers.host / 10 ** (decibels / 10)
                noise_power = max(noise_power, allowed_error - powers.pilot - blend_power)
        noise = sqrt(noise_power + LEAST_NOISE**2)
        values = unit_noise * np.float32(noise) + blend
        return _InnerProducts(values, noise, blend_power + noise_power)

    def _attack_samples(
        self,
        code: Code,
        modulation: Modulation,
        words: np.ndarray,
        attack: AttackConfig,
        steps: _Steps,
        powers: _Powers,
        rng: np.random.Generator,
    ) -> _InnerProducts:
        """Spreads each codeword over all samples, attacks those, and correlates."""
        require(
            self.room * max(len(words), 1) <= _MAX_SAMPLES_OF_ALL_COPIES,
            f"this attack holds every copy's {self.room:,} samples; lower host.samples",
        )
        if len(words) and is_strategy(attack.collusion):
            words = forged_word(code, words, attack, rng)[None]
        rotation = RandomRotation(self.room, rng)
        deviation = np.float32(sqrt(powers.copy))  # collusions and steps see a copy's as 1
        signals = rotation.spread(modulation.modulate(words)) / deviation

        def power_of(media: Media) -> float:
            return energy(media.samples) * powers.copy / self.room

        context = Context(rng, 1.0, quality_of=lambda media: powers.forgery_db(power_of(media)))
        chain = ",".join(f"{name}:{argument}" for name, argument in steps)
        forgery = apply_chain(self._blend(signals, attack, context), chain, context)
        require(
            forgery.shape == (self.room, 1),
            "a collusion or a step changed the number of the signal's samples; keep their shape",
        )
        samples = forgery.samples[:, 0]
        values = rotation.gather(samples)[: code.n * modulation.width] * deviation
        noise = max(_unexplained_deviation(samples, signals) * float(deviation), LEAST_NOISE)
        return _InnerProducts(values, noise, power_of(forgery))

    def _blend(self, signals: np.ndarray, attack: AttackConfig, context: Context) -> Media:
        copies: Sequence[Media] = [PlainSamples(signal[:, None].copy()) for signal in signals]
        if not copies:
            return PlainSamples(np.zeros((self.room, 1), np.float32))
        if is_strategy(attack.collusion):
            return copies[0]
        edited = process_each(copies, attack.before, context)
        collusion = attack.collusion or ""
        return collude(
            edited, collusion, weights=attack.weights, floor=attack.floor, rng=context.rng
        )


def suits_signal(chain: str) -> bool:
    """Whether every step of the chain can edit the signal host."""
    steps = [all_steps()[name] for name, _ in parse_chain(chain)]
    media = (None, symbol_errors.SIGNAL_MEDIUM)
    return all(step.medium in media and not step.needs_media for step in steps)


def _is_linear(attack: AttackConfig, steps: _Steps) -> bool:
    collusion_name, _, _ = (attack.collusion or "").partition(":")
    return (
        (collusion_name in LINEAR or is_strategy(attack.collusion))
        and attack.before == "none"
        and all(name in _LINEAR_STEPS for name, _ in steps)
    )


def _unexplained_deviation(samples: np.ndarray, signals: np.ndarray) -> float:
    """The deviation of what no blend of the signals explains. Empty coordinates would measure it.

    It is computed, since a code may fill every coordinate, as the literature's often do.
    """
    rows = signals.astype(float)
    weights = np.linalg.pinv(rows @ rows.T, hermitian=True) @ (rows @ samples)
    return sqrt(energy(samples - weights @ rows) / len(samples))


def _with_symbol_errors(
    observation: Observation, steps: _Steps, rng: np.random.Generator
) -> Observation:
    modulation = observation.modulation
    middle = modulation.levels.mean()
    positions: Media = PlainSamples((observation.values - middle).reshape(-1, modulation.width))
    for name, probability in steps:
        positions = symbol_errors.STEPS[name].apply(positions, probability, Context(rng))
    values = positions.samples.ravel() + middle
    deviations = np.where(np.isnan(values), np.inf, observation.noise)
    return with_value_noise(replace(observation, values=values), deviations)


@lru_cache(4)
def _codeword_energy(modulation: Modulation, code: Code) -> float:
    return modulation.energy(code.law())
