"""Format 3: later recipients' words, against the specification and against brute force."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import specification_3, specification_codes
from helpers.paths import ROOT
from scipy import stats

import fpsim
from fpsim.formats.v3.codewords import bind_names

KEY = fpsim.Key.from_seed(3)
NAMES = ["Night Desk", "Zoë", "codewords"]
CODES = [
    "keyed:q=16,positions=100",
    "keyed:q=5,positions=300",
    "keyed:q=16,positions=120,locator=40,group=8",
    "tardos:length=1500",
    "gaussian:length=1500",
]


def create(cli, small_photo, code, *more):
    fpsim.save(small_photo, "host.png")
    cli(f"init c --host host.png --users 20 --colluders 2 --psnr 42 --code {code}", *more)
    campaign = fpsim.Campaign("c")
    campaign.add(*NAMES)
    return campaign


def campaign_key():
    return bytes.fromhex(Path("c/key").read_text())


def assert_a_blend_of_both_kinds_of_word_is_traced(campaign):
    leak = fpsim.average([campaign.mark(3), campaign.mark("Zoë")])
    finding = campaign.trace(leak)
    assert (finding.verdict, finding.users) == ("traced", [3, 21])


@pytest.mark.parametrize("code", CODES)
def test_words_follow_the_specification_and_trace(cli, small_photo, code):
    campaign = create(cli, small_photo, code)
    record = json.loads(Path("c/campaign.json").read_text())
    assert (record["format"], record["first_list"]) == (3, {"count": 20, "names": None})
    word, law = specification_codes.stored_codeword(Path("c"), record["code"], campaign_key(), 19)
    assert campaign.code[19].tolist() == word
    for user, name in enumerate(NAMES, start=20):
        assert campaign.code[user].tolist() == specification_3.named_word(campaign_key(), name, law)
    assert_a_blend_of_both_kinds_of_word_is_traced(campaign)


def test_a_plugins_keyed_code_binds_names_through_its_stored_law(cli, small_photo):
    campaign = create(cli, small_photo, "biased:bias=0.2", "--plugin", ROOT / "examples/plugin.py")
    law = np.load("c/codebook.npz")["law"]
    assert campaign.code[21].tolist() == specification_3.named_word(campaign_key(), "Zoë", law)
    assert_a_blend_of_both_kinds_of_word_is_traced(campaign)


def test_a_concatenated_code_binds_its_outer_word():
    outer = fpsim.build_code("keyed", users=9, colluders=2, q=4, positions=30, key=KEY)
    code = fpsim.build_code(
        "concatenated", users=9, colluders=2, outer="keyed:q=4,positions=30", inner="one-hot", key=KEY
    )  # fmt: skip
    symbols = bind_names(outer, KEY, 5, NAMES)[6]
    named = bind_names(code, KEY, 5, NAMES)
    assert named[6].tolist() == np.eye(4)[symbols].ravel().tolist()
    assert named[4].tolist() == code[4].tolist()
    assert fpsim.trace(named, fpsim.descendant(named.words(np.array([4, 6])), 2)).users == [4, 6]


@pytest.mark.parametrize("locator", [0, 8])
def test_the_decoding_aids_agree_with_reading_every_word(locator):
    code = fpsim.build_code(
        "keyed", users=300, colluders=2, q=4, positions=16, locator=locator, key=KEY
    )
    named = bind_names(code, KEY, 100, [f"Desk {number}" for number in range(120)])
    words = np.array([named[user] for user in range(300)])
    assert np.array_equal(named.table(), words)

    rng = np.random.default_rng(0)
    evidence = rng.random((16, 4)) < 0.9
    covered = np.flatnonzero(evidence[np.arange(16), words].all(axis=1))
    assert 10 < len(covered) < 290
    assert named.covered(evidence).tolist() == covered.tolist()

    table = rng.normal(size=(16, 4))
    candidates = named.candidates(table)
    scores = table[np.arange(16), words][:, locator:].sum(axis=1)
    assert candidates.code.scores(candidates.table, np.arange(300)) == pytest.approx(scores)
    passed = candidates.code.sieve(candidates.table, lambda share: (-99, 2 if share == 1 else -99))
    assert passed.tolist() == np.flatnonzero(scores > 2).tolist()


def test_named_words_have_the_codes_law():
    """The bound on false accusation rests on that."""
    law = [[0.5, 0.25, 0.25, 0], [0, 0.125, 0.125, 0.75]]
    names = [f"Desk {number}" for number in range(20_000)]
    words = bind_names(fpsim.keyed_code(KEY, len(names), law), KEY, 0, names).table()
    counts = np.bincount(4 * words[:, 0] + words[:, 1], minlength=16)
    expected = len(names) * np.outer(*law).ravel()
    assert not counts[expected == 0].any()
    assert stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 0.01


def test_the_commitment_covers_the_first_names_and_their_order(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    commitments = []
    for folder, names in enumerate(["Ann\nBo", "Ann\nBo", "Bo\nAnn", "Ann\nCy"]):
        Path("people.csv").write_text(f"name\n{names}")
        design = "--recipients people.csv --colluders 1 --psnr 42 --seed 1"
        commitments.append(cli.json(f"init {folder} --host host.png {design}")["commitment"])
    assert commitments[0] == commitments[1]
    assert len(set(commitments)) == 3
