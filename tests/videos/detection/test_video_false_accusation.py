"""The bound on false accusation holds for what the video detector observes."""

import numpy as np
import pytest

import fpsim
from fpsim import Key
from fpsim.embedding import Basis
from fpsim.extraction import Extractor

KEY = Key.from_seed(4)


@pytest.fixture(scope="module")
def clip():
    return fpsim.process(fpsim.load("sample:screener"), "trim:-3,resize:0.5,mute")


def test_the_bound_holds_for_video(clip):
    """The loosest setting shows that this test can see an innocent named."""
    host = clip.joined([(0, 14)])
    design = fpsim.keyed_basis(
        host, fpsim.build_code("keyed", 200_000, 2, KEY, q=4, positions=64), KEY, perceptual=True
    ).embedding
    reader, framed = Extractor(host, design), {0.9: 0, 0.1: 0, 0.01: 0}
    for seed in range(trials := 60):
        code = fpsim.build_code("keyed", 200_000, 2, key := Key.from_seed(seed), q=4, positions=64)
        basis, guilty = Basis(design, code, key), range(seed % 4)
        leak = fpsim.average([fpsim.embed(host, basis, code[user]) for user in guilty] or [host])
        seen = reader.observe(
            fpsim.process(leak, "noise:-12", distortion=design.distortion / 4, rng=key.rng("n")),
            basis,
        )
        for setting in framed:
            framed[setting] += bool(
                set(fpsim.trace(code, seen, false_accusation=setting).users) - set(guilty)
            )
    assert framed[0.9] and all(
        count <= e * trials + 2 * np.sqrt(e * trials) for e, count in framed.items()
    )
