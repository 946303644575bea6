"""The whole path through real hosts: embed, collude, extract and trace."""

import pytest
from helpers.leaks import KEY, check

import fpsim
from fpsim import build_code, embed, extract, keyed_basis, threshold, trace
from fpsim.extraction import Extractor

CODE_FAMILIES = [
    "scld",
    "separable",
    "frameproof",
    "hld",
    "keyed",
    "plane",
    "truncated-plane",
    "reed-solomon",
    "fp2",
    "cubic",
    "concatenated",
    "plane-rs",
    "plane-fp2",
    "truncated-plane-rs",
    "truncated-plane-fp2",
    "tardos",
    "and-acc",
    "orthogonal",
    "gaussian",
]


@pytest.mark.parametrize("sample", ["astronaut", "loop_garzul"])
def test_the_papers_pipeline(sample):
    host = fpsim.load(f"sample:{sample}")
    code = build_code("scld", 1000, 5, KEY)
    basis = keyed_basis(host, code, KEY)
    guilty = [3, 14, 159, 265, 358]
    copies = [embed(host, basis, code[user]) for user in guilty]

    uneven = fpsim.collude(copies, "linear", weights=[0.05, 0.05, 0.05, 0.05, 0.8])
    distortion = basis.embedding.distortion
    noisy = fpsim.process(fpsim.average(copies), "noise:0", distortion=distortion, rng=KEY.rng("n"))
    for forgery in (uneven, noisy):
        evidence = threshold(extract(forgery, host, basis))
        assert trace(code, evidence).users == guilty


@pytest.mark.parametrize("kind, tracer", [("reed-solomon", "scld"), ("keyed", "soft")])
def test_a_light_partner_whom_rounding_all_but_erases(photo, kind, tracer):
    code = build_code(kind, 1000, 5, KEY)
    basis = keyed_basis(photo, code, KEY)
    copies = [embed(photo, basis, code[user]) for user in (4, 900)]
    forgery = fpsim.collude(copies, "linear", weights=[0.949, 0.051])
    assert (forgery.samples != copies[0].samples).mean() < 0.002
    assert trace(code, extract(forgery, photo, basis), tracer).users == [4, 900]


@pytest.mark.parametrize("kind, psnr", [("keyed", 42), ("keyed", 48), ("scld", 42)])
def test_the_smallest_weight_beside_one_copy_is_really_detected(photo, kind, psnr):
    code = build_code(kind, 1000, 5, KEY)
    basis = keyed_basis(photo, code, KEY, psnr=psnr)
    extractor = Extractor(photo, basis.embedding)
    copies = [embed(photo, basis, code[user]) for user in (4, 900)]

    def accused(partner_weight):
        forgery = fpsim.collude(copies, "linear", weights=[1 - partner_weight, partner_weight])
        return trace(code, extractor.observe(forgery, basis)).users

    smallest = trace(code, extractor.observe(copies[0], basis)).smallest_weight
    assert accused(smallest) == [4, 900]
    assert accused(smallest / 2) == [4]


@pytest.mark.parametrize("kind", CODE_FAMILIES)
def test_each_family_runs_on_a_photograph(photo, kind):
    code = build_code(kind, 50, 2, KEY)
    basis = keyed_basis(photo, code, KEY)
    forgery = fpsim.average([embed(photo, basis, code[user]) for user in (0, 49)])
    assert trace(code, extract(forgery, photo, basis)).users == [0, 49]


@pytest.mark.parametrize(
    "size, collusion, chain",
    [
        (70, "average", "none"),
        (40, "average", "noise:0"),
        (40, "average", "jpeg:75"),
        (20, "average", "jpeg:50"),
        (10, "average", "resize:0.5,jpeg:75"),
        (30, "median", "none"),
        (30, "minimum", "none"),
        (30, "maximum", "none"),
        (30, "min-max", "none"),
        (20, "modified-negative", "none"),
        (20, "randomized-negative", "none"),
        (10, "mosaic", "none"),
    ],
)
def test_large_coalitions_in_a_photograph(size, collusion, chain):
    check("camera", size, collusion, chain)
