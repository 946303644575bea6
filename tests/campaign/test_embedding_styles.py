"""The words for a campaign's embedding: those that `create` takes, stores and reports."""

import json
import shutil

import pytest
from helpers.paths import FIXTURES

import fpsim


@pytest.fixture(scope="module")
def host_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("host") / "host.png"
    fpsim.attack(["sample:astronaut"], path, then="resize:0.3")
    return path


def create(folder, host_file, **options):
    return fpsim.Campaign.create(
        folder, host_file, users=5, colluders=1, psnr=40, seed=1, survive="jpeg:95", **options
    )


def stored_options(campaign):
    return json.loads((campaign.folder / "campaign.json").read_text())["options"]


def reported_words(campaign):
    """The fields `embedding` and `style`, which the summary and its host must agree on."""
    summary = campaign.summary()
    (host,) = campaign.hosts()
    assert (host["embedding"], host["style"]) == (summary["embedding"], summary["style"])
    return summary["embedding"], summary["style"]


def test_perceptual_is_the_default_and_shaped_is_another_spelling(tmp_path, host_file):
    default = create(tmp_path / "default", host_file)
    assert reported_words(default) == ("shaped", "perceptual")
    assert stored_options(default)["embedding"] == "shaped"
    for spelling in ("perceptual", "shaped"):
        campaign = create(tmp_path / spelling, host_file, embedding=spelling)
        assert campaign.summary() == default.summary()
        assert stored_options(campaign) == stored_options(default)


def test_a_plain_mark_is_reported_as_plain(tmp_path, host_file):
    campaign = create(tmp_path / "plain", host_file, embedding="plain")
    assert reported_words(campaign) == ("plain", "plain")
    assert stored_options(campaign)["embedding"] == "plain"


def test_the_mask_of_format_1_is_reported_as_shaped(tmp_path):
    shutil.copytree(FIXTURES / "format-1/picture", tmp_path / "old")
    assert reported_words(fpsim.Campaign(tmp_path / "old")) == ("shaped", "shaped")


def test_a_misspelt_embedding_is_refused_with_the_right_word(tmp_path, host_file):
    with pytest.raises(fpsim.InputError, match="did you mean 'perceptual'"):
        create(tmp_path / "misspelt", host_file, embedding="perceptal")
