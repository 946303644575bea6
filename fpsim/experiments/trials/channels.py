"""From colluders' codewords to an observation: through real media, or the linear model alone."""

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
from fpsim.experiments.assets import Asset
from fpsim.experiments.config import AttackConfig, EmbeddingConfig, HostConfig
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import medium_of
from fpsim.medium.files import decode
from fpsim.modulation import Modulation
from fpsim.tracing import Observation


@dataclass(frozen=True)
class Leak:
    """One trial's files: a colluder's copy, the blend, and the blend after processing."""

    copy: Media
    blend: Media
    forgery: Media


class MediaChannel:
    """Embeds, attacks and extracts with the same code as a campaign."""

    def __init__(self, host: Media, config: EmbeddingConfig) -> None:
        self.host, self._config = host, config
        # The config may hold other media's measures too.
        measures = {medium_of(part).quality_measure for part in parts_of(host)}
        self.embedding = design_embedding(
            host,
            shaped=config.kind == "shaped",
            perceptual=config.kind == "perceptual",
            pilot_share=config.pilot_share,
            **{measure: getattr(config, measure) for measure in measures},
        )
        self._extractor = Extractor(host, self.embedding)
        self.room = self.embedding.usual_room

    def basis(self, code: Code, key: Key) -> Basis:
        check_room(self.embedding, code, Modulation.of(code, self._config.modulation))
        return Basis(
            self.embedding, code, key, self._config.modulation, self._config.basis == "dense"
        )

    def leak(self, basis: Basis, words: np.ndarray, attack: AttackConfig, key: Key) -> Leak:
        rng, forged = key.rng("attack"), attack.collusion in STRATEGIES
        copies = [embed(self.host, basis, word) for word in words[: 1 if forged else None]]
        blend, distortion = self.host, self.embedding.distortion
        if copies and forged:
            blend = embed(self.host, basis, forged_word(words, attack, rng))
        elif copies:
            edited = process_each(copies, attack.before, distortion=distortion, rng=rng)
            blend = collude(
                edited, attack.collusion or "", weights=attack.weights, floor=attack.floor, rng=rng
            )
        forgery = process(blend, attack.then, distortion=distortion, rng=rng)
        return Leak(copies[0] if copies else self.host, blend, forgery)

    def observe(
        self, code: Code, words: np.ndarray, attack: AttackConfig, key: Key
    ) -> tuple[Observation, float]:
        """The observation, and one copy's mean square error."""
        basis = self.basis(code, key)
        leak = self.leak(basis, words, attack, key)
        seen = self._extractor.observe(leak.forgery, basis)
        return seen, mean_square_error(self.host, leak.copy)


class SignalChannel:
    """Inner products straight from equation (1), plus the white noise that `noise:DB` would add."""

    def __init__(self, samples: int, config: EmbeddingConfig) -> None:
        self.room, self._config = samples, config

    def observe(
        self, code: Code, words: np.ndarray, attack: AttackConfig, key: Key
    ) -> tuple[Observation, float]:
        name, argument = parse_step(attack.collusion or "")
        steps = parse_chain(attack.then)
        require(
            (name in LINEAR or name in STRATEGIES)
            and attack.before == "none"
            and all(step in ("none", "noise") for step, _ in steps),
            "the signal host takes only linear or symbol collusions, then noise; use a media host",
        )
        modulation, rng = Modulation.of(code, self._config.modulation), key.rng("attack")
        size, share = code.n * modulation.width, self._config.pilot_share or PILOT_SHARE
        require(size <= self.room, f"{code} needs {size:,} samples; raise host.samples")
        per_sample = _energy(modulation, code) / (1 - share) / self.room
        noise = sqrt(
            per_sample * sum(10 ** (-db / 10) for step, db in steps if step == "noise") + 1e-12
        )
        values = rng.standard_normal(size, np.float32) * np.float32(noise)
        if not len(words):
            return Observation(values, noise, modulation, gain=0, pilot_score=0), 0.0
        if name in STRATEGIES:
            values += modulation.modulate(forged_word(words, attack, rng))
            return Observation(values, noise, modulation), 0.0
        weights = linear_weights(
            name, len(words), Plan(rng, argument, attack.weights, attack.floor)
        )
        values += weights.astype(np.float32) @ modulation.modulate(words)
        return Observation(values, noise, modulation), 0.0


Channel = MediaChannel | SignalChannel


def forged_word(words: np.ndarray, attack: AttackConfig, rng: np.random.Generator) -> np.ndarray:
    require(
        attack.before == "none" and attack.weights is None,
        f"{attack.collusion} acts on symbols, and takes no attack.before or attack.weights",
    )
    return forge(words, attack.strategy or attack.collusion or "", rng)


@lru_cache(4)
def _energy(modulation: Modulation, code: Code) -> float:
    return modulation.energy(code.law())


@lru_cache(8)
def open_host(asset: Asset, mono: bool, prepare: str) -> Media:
    host = decode(io.BytesIO(asset.data), asset.name, whole=True)
    host = process(host.mono() if mono else host, prepare, rng=np.random.default_rng(0))
    medium_of(host).require_detail(host)
    return host


@lru_cache(16)
def open_channel(asset: Asset | None, host: HostConfig, embedding: EmbeddingConfig) -> Channel:
    if asset is None:
        return SignalChannel(host.samples, embedding)
    return MediaChannel(open_host(asset, host.mono, host.prepare), embedding)
