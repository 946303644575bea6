"""`init` calls its default mask `perceptual`, and still accepts the word `shaped` for it."""

import pytest

import fpsim

INIT = "init c --host host.png --users 5 --colluders 2 --psnr 42 --survive none"


def test_the_help_offers_perceptual(cli):
    printed = cli("init --help")
    assert "[default: perceptual]" in printed
    assert "shaped" not in printed


@pytest.mark.parametrize(
    "option, style, embedding",
    [
        ("", "perceptual", "shaped"),
        ("--embedding shaped", "perceptual", "shaped"),
        ("--embedding plain", "plain", "plain"),
    ],
)
def test_the_text_names_the_style_and_the_json_keeps_its_word(
    cli, small_photo, option, style, embedding
):
    fpsim.save(small_photo, "host.png")
    assert f" dB; {style}\n" in cli(f"{INIT} {option}")
    (host,) = cli.json("hosts c list")["hosts"]
    assert host["style"] == style
    assert host["embedding"] == embedding
