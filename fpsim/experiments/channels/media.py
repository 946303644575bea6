"""A channel through a real host: the copies, their collusion and its steps, under any watermark."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fpsim.attacks import collude, process
from fpsim.attacks.chain import make_context, moves_samples, process_each, reads_copies
from fpsim.attacks.strategies import is_strategy
from fpsim.codes import Code
from fpsim.distortion import comparable, mean_square_error, quality_db
from fpsim.experiments.channels.base import Channel, ChannelOutput, forged_word
from fpsim.experiments.config import AttackConfig
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.tracing import Observation


@dataclass(frozen=True)
class KeyedWatermark:
    """A watermark for one host, code and key.

    Attributes:
        embed: Gives the copy that carries a codeword.
        detect: Gives the observation of a suspect.
        distortion: A typical copy's mean square error, which the step `noise` is measured against.
    """

    embed: Callable[[np.ndarray], Media]
    detect: Callable[[Media], Observation]
    distortion: float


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


class MediaChannel(Channel):
    """Embeds, attacks and detects in a real `host`. A subclass supplies the watermark."""

    host: Media

    @abstractmethod
    def watermark(self, code: Code, key: Key) -> KeyedWatermark:
        """The watermark under that key. It refuses a code that is too long for the host."""

    @abstractmethod
    def copy_quality(self, code: Code, key: Key) -> dict[str, float]:
        """A typical copy's figures, and `worst_db`, the lowest PSNR or SNR that was seen."""

    def observe(
        self,
        code: Code,
        words: np.ndarray,
        attack: AttackConfig,
        key: Key,
        perceptual: bool = False,
    ) -> ChannelOutput:
        watermark = self.watermark(code, key)
        media = self.attack(watermark, code, words, attack, key)
        perceptual = perceptual and not moves_samples(attack.steps)
        return ChannelOutput(
            observation=watermark.detect(media.forgery),
            copy_distortion=mean_square_error(self.host, media.copy),
            forgery_quality=self._forgery_quality(media.forgery, perceptual),
        )

    def attack(
        self,
        watermark: KeyedWatermark,
        code: Code,
        words: np.ndarray,
        attack: AttackConfig,
        key: Key,
    ) -> TrialMedia:
        """Makes the colluders' copies, combines them and processes the result."""
        rng = key.rng("attack")
        distortion = watermark.distortion
        edited: Sequence[Media]
        if len(words) == 0:
            copies = [self.host]
            edited = copies
            blend = self.host
        elif is_strategy(attack.collusion):  # it acts on symbols, so most copies are not needed
            needed = 2 if reads_copies(attack.then) else 1
            copies = [watermark.embed(word) for word in words[:needed]]
            edited = copies
            blend = watermark.embed(forged_word(code, words, attack, rng))
        else:
            copies = [watermark.embed(word) for word in words]
            edited = process_each(copies, attack.before, make_context(rng, distortion, self.host))
            blend = collude(
                edited, attack.collusion or "", weights=attack.weights, floor=attack.floor, rng=rng
            )
        forgery = process(
            blend, attack.then, distortion=distortion, rng=rng, host=self.host, copies=edited
        )
        return TrialMedia(copies[0], blend, forgery)

    def _forgery_quality(self, forgery: Media, perceptual: bool) -> dict[str, float]:
        """There are no figures for a forgery whose size or medium is not the host's."""
        on_host_scale = comparable(self.host, forgery)
        if on_host_scale is None:
            return {}
        figures = {"db": quality_db(self.host, on_host_scale)}
        if perceptual:
            figures |= medium_of(self.host).perceptual_quality(self.host, on_host_scale)
        return {f"forgery_{name}": value for name, value in figures.items()}
