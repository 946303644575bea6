"""The values of [embedding] that a config may leave to its hosts."""

from collections.abc import Sequence
from dataclasses import replace

from fpsim.calibration.target_quality import PILOT_SHARE, usual_pilot_share
from fpsim.experiments.channels.signal import USUAL_SNR_DB
from fpsim.experiments.trials.setup import PointSetup
from fpsim.media import parts_of
from fpsim.medium import medium_of

_KEYS = ("psnr", "snr", "pilot_share")


def embedding_defaults(setup: PointSetup) -> dict[str, set[float]]:
    """For each key, the values that the point's host and its tracks take if it is left out."""
    defaults: dict[str, set[float]] = {key: set() for key in _KEYS}
    embedding = setup.point.embedding
    if embedding.is_registered or embedding.is_calibrated:
        return defaults
    host = setup.host(setup.point.host.files)
    if host is None:
        return defaults | {"snr": {USUAL_SNR_DB}, "pilot_share": {PILOT_SHARE}}
    for part in parts_of(host):
        medium = medium_of(part)
        defaults[medium.quality_measure].add(medium.strength_policy.usual_db)
        defaults["pilot_share"].add(usual_pilot_share(part))
    return defaults


def common_defaults(setups: list[PointSetup]) -> dict[str, float]:
    """The keys that no point sets, and that have one default in all the points that use them."""
    all_defaults = [embedding_defaults(setup) for setup in setups]
    common = {}
    for key in _KEYS:
        is_set = any(getattr(setup.point.embedding, key) is not None for setup in setups)
        values = set().union(*(defaults[key] for defaults in all_defaults))
        if len(values) == 1 and not is_set:
            common[key] = values.pop()
    return common


def without_filled_in(setup: PointSetup, keys: Sequence[str]) -> PointSetup:
    """The point without those keys, where they do not apply or still hold their defaults."""
    if not keys:
        return setup
    defaults = embedding_defaults(setup)
    embedding = setup.point.embedding
    unset = {key: None for key in keys if defaults[key] <= {getattr(embedding, key)}}
    point = setup.point.model_copy(update={"embedding": embedding.model_copy(update=unset)})
    return replace(setup, point=point)
