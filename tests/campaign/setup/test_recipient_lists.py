"""Lists of recipients as spreadsheets save them. Nobody vanishes from a list in silence."""

from pathlib import Path

import pytest

import fpsim
from fpsim.campaign.setup.recipients_csv import read_recipients

DESKS = ["East", "West", "Vault", "Press"]


@pytest.fixture
def init(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    return "init c --host host.png --colluders 1 --recipients r.csv"


def names():
    return [person.name for person in fpsim.Campaign("c").recipients()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    ['name,team\nCafé Nord,a\n"Desk, East",b\n', "Recipients;\r\n;\r\nteam;Name\r\na;Café Nord\r\n;\r\nb;Desk, East\r\n",
     "sep=|\nNAME|team\nCafé Nord|a\nDesk, East|b", "Press list, May\n\nname\tteam\n Café Nord \ta\nDesk, East\tb\t\n"],
)  # fmt: skip
def test_rosters_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
    assert read_recipients(tmp_path / "r.csv").people == [
        ("Café Nord", {"team": "a"}),
        ("Desk, East", {"team": "b"}),
    ]


@pytest.mark.parametrize(
    "text, message",
    [("name\na\nb\na\n", "line 4 repeats"), ("name,team\n,x\n", "line 2 has no name"),
     ("x,y\n1,2\n", "no name column"), ("name\n", "nobody")],
)  # fmt: skip
def test_ambiguous_rosters_are_refused(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(fpsim.InputError, match=message):
        read_recipients(tmp_path / "r.csv")


@pytest.mark.parametrize(
    "text, options, expected, warning",
    [("Contact,Kind\nEast,Staff\nWest,Customer\nVault,User\nPress,Staff\n", "", DESKS, None),
     ("Desk,Kind\nEast,Staff\nWest,Customer\nVault,Name\nPress,Staff\n", "--name-column desk", DESKS, None),
     ("name,kind\nEast,a\nWest,Customer,b\nVault,c\nPress,d\n", "", DESKS, "more cells"),
     ("East\nCustomer\nVault\n", "", ["East", "Customer", "Vault"], "'East' was taken for a name"),
     ("name\nEast\n# 2 Hit Parade\nVault\n", "", ["East", "# 2 Hit Parade", "Vault"], "starts with #"),
     ("name,kind\nEast,a\n# a remark\nVault,b\n", "", ["East", "Vault"], "line 3, a comment"),
     ("Critic\nEast\nWest\n", "", ["Critic", "East", "West"], "'Critic' was taken for a name"),
     ("Critic\nEast\nWest\n", "--name-column Critic", ["East", "West"], None),
     ("Recipients\nname\nDesk, East\nname\nWest\n", "", ["Desk, East", "West"], "line 4, the header again"),
     ("Sent,May\nname,kind\nEast,a\n", "", ["East"], "line 1, above the header"),
     ('name,note\nEast,"a\nWest,b"\nVault,c\n', "", ["East", "Vault"], "spans several lines"),
     ('name,note\n"Big" East,a\n', "", ["Big East"], None)],
)  # fmt: skip
def test_every_row_is_a_person_or_is_accounted_for(cli, init, text, options, expected, warning):
    Path("r.csv").write_text(text)
    printed = cli(f"{init} {options}")
    assert names() == expected and expected[0] in printed and "utf-8" in printed
    assert warning in cli.err if warning else not cli.err


@pytest.mark.parametrize(
    "text, options, saying",
    [('name,note\nEast,"first\nWest,ok\nVault,ok\n', "", "line 2 opens a quote"),
     ('name,note\nEast,"first\nWest,"ok"\nVault,ok\n', "", "line 2 opens a quote"),
     ("Desk,Kind\nEast,Staff\nWest,Customer\nVault,Staff\n", "", "--name-column"),
     ("Desk,Kind\nEast,Staff\n", "--name-column Dsek", "'Desk'"),
     ("name\nEast\n", "--encoding klingon", "unknown encoding"), ("name\nZoë\n", "--encoding ascii", "not ascii")],
)  # fmt: skip
def test_doubtful_lists_are_refused(cli, init, text, options, saying):
    Path("r.csv").write_text(text, "utf-8")
    cli.refuses(f"{init} {options}", saying=saying)


@pytest.mark.parametrize("encoding, name", [("cp1250", "Studio Třebíč"), ("gbk", "上海")])
def test_a_guessed_encoding_is_shown_and_can_be_set(cli, init, encoding, name):
    Path("r.csv").write_text(f"name\n{name}\n", encoding)
    read = cli.json(init.replace(" c ", " guessed "))["roster"]
    assert all(part in cli.err for part in (read["encoding"], read["first"][0], "--encoding"))
    cli(f"{init} --encoding {encoding}")
    assert names() == [name] and not cli.err


def test_a_second_list_is_not_dropped(cli):
    cli.refuses(
        "init c --host b.png --recipients b.csv --recipients a.csv --colluders 2", saying="once"
    )
