from itertools import product
from math import exp

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fpsim import Codebook, InputError, Key, build_code, trace, verify
from fpsim.codes import descendant, load_code, packing_code, save_code
from fpsim.codes.constructions.fields import binary_field, field
from fpsim.codes.ensemble import Ensemble, binary_agreement, pair_shapes, uniform_agreement
from fpsim.codes.verification import within_reach

KEY = Key.from_seed(1)

# kind, parameters, t, and the claimed n, M, q, L
CONSTRUCTIONS = [
    *[
        ("plane", {"order": k}, 2, 2, (k + 1) * (k * k + k + 1), k * k + k + 1, 3)
        for k in (2, 3, 4)
    ],
    *[("truncated-plane", {"order": k}, 2, 2, k**3 + 2 * k * k, k * k + k, 3) for k in (2, 3, 4)],
    ("reed-solomon", {"q": 3, "l": 3}, 2, 3, 9, 3, 2),
    ("reed-solomon", {"q": 4, "l": 4}, 3, 4, 16, 4, 3),
    ("reed-solomon", {"q": 5, "l": 5}, 2, 5, 125, 5, 2),
    ("reed-solomon", {"q": 9, "l": 4}, 2, 4, 81, 9, 2),
    ("fp2", {"l": 4, "m": 5}, 2, 4, 1125, 26, 2),
    *[("cubic", {"l": l}, 2, 2 * l, 2**l, 2, 2**l) for l in (2, 3, 4)],
    ("plane-rs", {"order": 2, "l": 2, "q": 7}, 2, 4, 21, 7, 3),
    ("plane-rs", {"order": 3, "l": 3, "q": 4}, 2, 6, 52, 4, 3),
    ("truncated-plane-rs", {"order": 2, "l": 3, "q": 3}, 2, 6, 16, 3, 3),
    ("truncated-plane-rs", {"order": 3, "l": 4, "q": 4}, 2, 8, 45, 4, 3),
    ("plane-fp2", {"order": 2}, 2, 8, 21, 26, 3),
    ("plane-fp2", {"order": 3, "m": 7}, 2, 8, 52, 50, 3),
    ("truncated-plane-fp2", {"order": 2}, 2, 8, 16, 26, 3),
    ("truncated-plane-fp2", {"order": 3}, 2, 8, 45, 26, 3),
    ("concatenated", {"outer": "plane:order=2"}, 2, 14, 21, 2, 3),
    ("concatenated", {"outer": "plane:order=2", "inner": "frameproof:length=30"}, 2, 60, 21, 2, 3),
    ("concatenated", {"outer": "reed-solomon:q=4,l=4"}, 3, 16, 16, 2, 3),
    ("and-acc", {"order": 4}, 3, 16, 20, 2, 3),
    ("orthogonal", {"length": 6}, 3, 6, 6, 2, 3),
]
each_construction = pytest.mark.parametrize(
    "kind, parameters, t, n, size, q, listed", CONSTRUCTIONS
)


@each_construction
def test_construction_is_what_it_claims(kind, parameters, t, n, size, q, listed):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    assert (code.n, code.size, code.q, code.list_size) == (n, size, q, listed)
    assert code.guarantee.grounds == "proved"
    assert verify(code, t).is_scld(listed)


@each_construction
def test_every_tracer_recovers_every_coalition(kind, parameters, t, n, size, q, listed):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    words, everyone = code.table(), oracles.coalitions(size, t)
    stride = 1 if len(everyone) < 1500 else len(everyone) // 300
    tracers = ["scld", *["frameproof"] * (listed == t), *["separable"] * (size < 200)]
    for coalition, tracer in product(everyone[::stride], tracers):
        assert trace(code, descendant(words[coalition], q), tracer).users == coalition


def test_construction_4_at_its_second_size():
    code = build_code("fp2", l=4, m=7)
    assert code.size == 2 * 49**2 * (1 - 1 / (2 * 7))
    assert verify(code, 2, samples=200_000).frameproof is None
    assert len(np.unique(code.table(), axis=0)) == code.size
    # The verifier can check every coalition too, but takes half a minute.
    assert within_reach(code.size, 2)
    words = code.table()
    for user, word in enumerate(words):
        agreements = np.unique(np.delete((words == word) @ [1, 2, 4, 8], user))
        assert 0b1111 not in agreements[:, None] | agreements, "two others cover this word"


@pytest.mark.parametrize("q", [2, 5])
@pytest.mark.parametrize(
    "kind, parameters, listed",
    [("scld", {"list_size": 4}, 4), ("scld", {"alpha": 0.6}, 6), ("hld", {"list_size": 5}, 5),
     ("separable", {}, 20), ("frameproof", {"shortest": True}, 3)],
)  # fmt: skip
def test_expurgated_codes_pass_brute_force(kind, parameters, listed, q):
    code = build_code(kind, 20, 3, KEY, q=q, **parameters)
    words = code.table().tolist()
    assert (code.size, code.q, code.list_size, code.guarantee.grounds) == (
        20,
        q,
        listed,
        "verified",
    )
    assert oracles.list_size(words, 3) <= listed
    assert kind == "hld" or oracles.separable(words, 3)


def test_a_large_random_code_states_its_probability():
    assert build_code("scld", 1000, 5, KEY).guarantee.grounds == "probabilistic"
    assert build_code("scld", 1000, 5, KEY, length=100).guarantee.grounds == "none"


@pytest.mark.parametrize("q", [2, 3])
def test_agreement_chances_match_enumeration(q):
    for t1, t2, m in pair_shapes(3):
        draws = list(product(range(q), repeat=t1 + t2 - m))
        agree = [d for d in draws if set(d[:t1]) == set(d[t1 - m :])]
        assert uniform_agreement(t1, t2, m, q) == pytest.approx(len(agree) / len(draws))
        if q == 2:
            chance = sum(0.3 ** sum(d) * 0.7 ** (len(d) - sum(d)) for d in agree)
            assert binary_agreement(t1, t2, np.array(m), 0.3) == pytest.approx(chance)


def test_the_stated_failure_probability_bounds_the_measured_one():
    ensemble, rng = Ensemble(12, 2, 2, 0.4, 3, True), np.random.default_rng(0)
    n = ensemble.length(0.5)
    codes = [Codebook(rng.random((12, n)) < 0.4) for _ in range(300)]
    failed = np.mean([not verify(code, 2).is_scld(3) for code in codes])
    assert 0.02 < failed <= exp(ensemble.log_bad_sets(n))


@given(oracles.small_codes(), st.integers(1, 3))
def test_verifier_agrees_with_brute_force_and_lemma_1(drawn, t):
    words, q = drawn
    found = verify(Codebook(words, q), t)
    assert found.separable == oracles.separable(words, t)
    assert found.frameproof == oracles.frameproof(words, t)
    assert found.list_size == oracles.list_size(words, t)
    assert found.frameproof == found.is_scld(t)
    assert found.separable == found.is_scld(len(words))
    grows = [found.is_scld(size) for size in range(t, len(words) + 1)]
    assert grows == sorted(grows)
    if not found.separable:
        a, b = found.counterexamples["separable"]["coalitions"]
        assert a != b and oracles.desc([words[j] for j in a]) == oracles.desc([words[j] for j in b])
    if not found.frameproof:
        example = found.counterexamples["frameproof"]
        evidence = oracles.desc([words[j] for j in example["coalition"]])
        assert example["framed"] in set(oracles.covered(words, evidence)) - {*example["coalition"]}


@pytest.mark.parametrize("q", [4, 8, 9, 25])
def test_fields_agree_with_galois(q):
    galois = pytest.importorskip("galois")
    ours = field(q)
    prime = galois.GF(ours.p, compile="python-calculate")
    modulus = galois.Poly.Int(ours.modulus, prime)
    for a, b in product(range(q), repeat=2):
        x, y = galois.Poly.Int(a, prime), galois.Poly.Int(b, prime)
        assert ours.multiply(np.array(a), np.array(b)) == int(x * y % modulus)
        assert ours.add(np.array(a), np.array(b)) == int(x + y)


@pytest.mark.parametrize("l", [5, 8, 32])
def test_binary_fields_use_the_smallest_primitive_polynomial(l):
    galois = pytest.importorskip("galois")
    assert binary_field(l).modulus == int(galois.primitive_poly(2, l))


def test_a_non_packing_is_refused():
    with pytest.raises(InputError, match="share a pair"):
        packing_code([[0, 1], [0, 1, 2], [2]])


@pytest.mark.parametrize("q", [4, 200])
def test_keyed_symbols_follow_their_stated_law(q):
    code = build_code("keyed", 20_000, 2, KEY, q=q, positions=20)
    counts = np.bincount(code.table().ravel(), minlength=q)
    expected = code.law().sum(axis=0) * code.size
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4.5


def test_tardos_biases_follow_the_arcsine_law():
    from scipy import stats

    code = build_code("tardos", 2000, 3, KEY, length=3000)
    biases = code.law()[:, 1]
    assert 1 / 901 < biases.min() < biases.max() < 900 / 901
    assert stats.kstest(biases, stats.arcsine.cdf).statistic < 0.045
    assert np.abs(code.table().mean(axis=0) - biases).max() < 0.06


@pytest.mark.parametrize(
    "saved",
    [b"001\n101\n110\n", b"\xef\xbb\xbf001\r\n101\r\n\r\n110", b"0,0,1\n1,0,1\n1,1,0\n,,\n",
     b"0;0;1;\n1;0;1;\n1;1;0;\n", b"# mine\n0 0 1\n1\t0\t1\n 1 1 0 \n",
     "001\n101\n110\n".encode("utf-16"), b"0.0 0.0 1.0\n1.000e+00 0E+00 1\n1 1 0 # last\n"],
)  # fmt: skip
def test_codebooks_load_as_people_save_them(tmp_path, saved):
    (tmp_path / "c").write_bytes(saved)
    assert load_code(tmp_path / "c").table().tolist() == [[0, 0, 1], [1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("name", ["c.txt", "c.json"])
@pytest.mark.parametrize("kind", ["keyed", "plane-rs", "cubic", "concatenated"])
def test_codes_survive_their_files(tmp_path, kind, name):
    code = build_code(kind, 30, 2, KEY)
    save_code(code, tmp_path / name, KEY)
    assert np.array_equal(load_code(tmp_path / name).table(), code.table())
