"""The channel of a trial: all that lies between the colluders' codewords and the observation.

`MediaChannel` embeds, attacks and detects in real media. `SignalChannel` draws the observation
from the linear model alone. In both, `words` has the shape (colluders, n), and `room` is the number
of basis signals that the host offers to a code.
"""

import io
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

import numpy as np

from fpsim.attacks import collude, process
from fpsim.attacks.chain import parse_chain, parse_step, process_each
from fpsim.attacks.collusions import LINEAR, Plan, linear_weights
from fpsim.attacks.strategies import STRATEGIES, forge
from fpsim.calibration.target_quality import PILOT_SHARE, design_embedding
from fpsim.codes import Code
from fpsim.distortion import mean_square_error
from fpsim.embedding import Basis, embed
from fpsim.embedding.basis import check_room
from fpsim.errors import require
from fpsim.experiments.config import AttackConfig, EmbeddingConfig, HostConfig
from fpsim.experiments.input_files import InputFile
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import medium_of
from fpsim.medium.files import decode
from fpsim.modulation import Modulation
from fpsim.tracing import Observation

_MIN_NOISE_VARIANCE = 1e-12  # keeps the noise above zero, since scores are divided by it


@dataclass(frozen=True)
class TrialMedia:
    """The media of one trial. With no colluders, the copy and the blend are the host itself.

    Attributes:
        copy: The first colluder's copy.
        blend: What the collusion made of the copies.
        forgery: The blend after the chain `attack.then`.
    """

    copy: Media
    blend: Media
    forgery: Media


class MediaChannel:
    """Embeds, attacks and detects in a real host, with the same code as a campaign."""

    def __init__(self, host: Media, config: EmbeddingConfig) -> None:
        self.host = host
        self._config = config
        # The config may give both a PSNR and an SNR. Pass on only those that this host has.
        measures = {medium_of(part).quality_measure for part in parts_of(host)}
        target_qualities = {measure: getattr(config, measure) for measure in measures}
        self.embedding = design_embedding(
            host,
            shaped=config.kind == "shaped",
            perceptual=config.kind == "perceptual",
            pilot_share=config.pilot_share,
            **target_qualities,
        )
        self._extractor = Extractor(host, self.embedding)
        self.room = self.embedding.usual_room

    def basis(self, code: Code, key: Key) -> Basis:
        """The key's basis signals. It refuses a code that is too long for the host."""
        modulation = self._config.modulation
        check_room(self.embedding, code, Modulation.of(code, modulation))
        is_dense = self._config.basis == "dense"
        return Basis(self.embedding, code, key, modulation, is_dense)

    def attack(self, basis: Basis, words: np.ndarray, attack: AttackConfig, key: Key) -> TrialMedia:
        """Makes the colluders' copies, combines them and processes the result."""
        rng = key.rng("attack")
        distortion = self.embedding.distortion
        if len(words) == 0:
            first_copy = self.host
            blend = self.host
        elif attack.collusion in STRATEGIES:  # it acts on symbols, so it needs no other copy
            first_copy = embed(self.host, basis, words[0])
            blend = embed(self.host, basis, forged_word(words, attack, rng))
        else:
            copies = [embed(self.host, basis, word) for word in words]
            first_copy = copies[0]
            edited = process_each(copies, attack.before, distortion=distortion, rng=rng)
            blend = collude(
                edited, attack.collusion or "", weights=attack.weights, floor=attack.floor, rng=rng
            )
        forgery = process(blend, attack.then, distortion=distortion, rng=rng)
        return TrialMedia(first_copy, blend, forgery)

    def observe(
        self, code: Code, words: np.ndarray, attack: AttackConfig, key: Key
    ) -> tuple[Observation, float]:
        """What the detector sees of the forgery, and the mean square error of one copy."""
        basis = self.basis(code, key)
        media = self.attack(basis, words, attack, key)
        observation = self._extractor.observe(media.forgery, basis)
        return observation, mean_square_error(self.host, media.copy)


class SignalChannel:
    """Draws the inner products from the linear model, which is the paper's equation (1).

    They are r(i) = sum over j of w_j c_j(i), plus the white noise that the step `noise:DB` would
    add to a host with that many samples.
    """

    def __init__(self, samples: int, config: EmbeddingConfig) -> None:
        self.room = samples
        self._config = config

    def observe(
        self, code: Code, words: np.ndarray, attack: AttackConfig, key: Key
    ) -> tuple[Observation, float]:
        """The observation, and a mean square error of 0, since no copy is made."""
        collusion, argument = parse_step(attack.collusion or "")
        steps = parse_chain(attack.then)
        is_modelled = (
            (collusion in LINEAR or collusion in STRATEGIES)
            and attack.before == "none"
            and all(step in ("none", "noise") for step, _ in steps)
        )
        require(
            is_modelled,
            "the signal host takes only linear or symbol collusions, then noise; use a media host",
        )
        modulation = Modulation.of(code, self._config.modulation)
        coordinates = code.n * modulation.width
        require(
            coordinates <= self.room, f"{code} needs {coordinates:,} samples; raise host.samples"
        )

        rng = key.rng("attack")
        ratios_db = [ratio_db for step, ratio_db in steps if step == "noise"]
        noise = self._noise_deviation(code, modulation, ratios_db)
        values = rng.standard_normal(coordinates, np.float32) * np.float32(noise)
        if len(words) == 0:
            return Observation(values, noise, modulation, gain=0, pilot_score=0), 0.0
        if collusion in STRATEGIES:
            values += modulation.modulate(forged_word(words, attack, rng))
        else:
            plan = Plan(rng, argument, attack.weights, attack.floor)
            weights = linear_weights(collusion, len(words), plan)
            values += weights.astype(np.float32) @ modulation.modulate(words)
        return Observation(values, noise, modulation), 0.0

    def _noise_deviation(self, code: Code, modulation: Modulation, ratios_db: list[float]) -> float:
        """The noise in one inner product, after noise at each of those watermark-to-noise ratios.

        The basis is orthonormal, so an inner product has the same noise as a sample.
        """
        pilot_share = self._config.pilot_share or PILOT_SHARE
        watermark_energy = _codeword_energy(modulation, code) / (1 - pilot_share)
        watermark_power = watermark_energy / self.room
        noise_to_watermark = sum(10 ** (-ratio_db / 10) for ratio_db in ratios_db)
        return sqrt(watermark_power * noise_to_watermark + _MIN_NOISE_VARIANCE)


Channel = MediaChannel | SignalChannel


def forged_word(words: np.ndarray, attack: AttackConfig, rng: np.random.Generator) -> np.ndarray:
    """The n symbols that the colluders choose from their words, under the marking assumption."""
    require(
        attack.before == "none" and attack.weights is None,
        f"{attack.collusion} acts on symbols, and takes no attack.before or attack.weights",
    )
    return forge(words, attack.strategy or attack.collusion or "", rng)


# A worker gets one batch at a time, so what its batches share is cached in the process.


@lru_cache(4)
def _codeword_energy(modulation: Modulation, code: Code) -> float:
    return modulation.energy(code.law())


@lru_cache(8)
def open_host(file: InputFile, mono: bool, prepare: str) -> Media:
    """Decodes a host and applies the chain `prepare`. It refuses a host too flat to mark."""
    host = decode(io.BytesIO(file.data), file.name, whole=True)
    if mono:
        host = host.mono()
    host = process(host, prepare, rng=np.random.default_rng(0))  # the same in every worker
    medium_of(host).require_detail(host)
    return host


@lru_cache(16)
def open_channel(file: InputFile | None, host: HostConfig, embedding: EmbeddingConfig) -> Channel:
    """The channel through that file, or the linear model if there is none."""
    if file is None:
        return SignalChannel(host.samples, embedding)
    return MediaChannel(open_host(file, host.mono, host.prepare), embedding)
