"""Lists of recipients as spreadsheets save them. Nobody vanishes from a list in silence."""

import warnings
from pathlib import Path

import pytest
from helpers.campaign_folders import SET_STRENGTH

import fpsim
from fpsim.campaign.setup.recipients_csv import read_recipients

DESKS = ["East", "West", "Vault", "Press"]


@pytest.fixture
def csv_file(tmp_path):
    return tmp_path / "people.csv"


def read_with_warnings(path, **options):
    """The list, and the text of all warnings that reading it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recipients = read_recipients(path, **options)
    return recipients, "\n".join(str(warning.message) for warning in caught)


def names_in(recipients):
    return [person.name for person in recipients.people]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'name,team\nCafé Nord,a\n"Desk, East",b\n',
        "Recipients;\r\n;\r\nteam;Name\r\na;Café Nord\r\n;\r\nb;Desk, East\r\n",
        "sep=|\nNAME|team\nCafé Nord|a\nDesk, East|b",
        "Press list, May\n\nname\tteam\n Café Nord \ta\nDesk, East\tb\t\n",
    ],
)
def test_lists_as_spreadsheets_save_them(csv_file, text, encoding):
    csv_file.write_bytes(text.encode(encoding))
    recipients, _ = read_with_warnings(csv_file)
    assert recipients.people == [("Café Nord", {"team": "a"}), ("Desk, East", {"team": "b"})]


@pytest.mark.parametrize(
    "text, name_column, names, warning",
    [
        ("Contact,Kind\nEast,Staff\nWest,Customer\nVault,User\nPress,Staff\n", None, DESKS, None),
        ("Desk,Kind\nEast,Staff\nWest,Customer\nVault,Name\nPress,Staff\n", "desk", DESKS, None),
        ("name,kind\nEast,a\nWest,Customer,b\nVault,c\nPress,d\n", None, DESKS, "more cells"),
        ("East\nCustomer\nVault\n", None, ["East", "Customer", "Vault"], "'East' was taken for a name"),
        ("name\nEast\n# 2 Hit Parade\nVault\n", None, ["East", "# 2 Hit Parade", "Vault"], "starts with #"),
        ("name,kind\nEast,a\n# a remark\nVault,b\n", None, ["East", "Vault"], "line 3, a comment"),
        ("Critic\nEast\nWest\n", None, ["Critic", "East", "West"], "'Critic' was taken for a name"),
        ("Critic\nEast\nWest\n", "Critic", ["East", "West"], None),
        ("Recipients\nname\nDesk, East\nname\nWest\n", None, ["Desk, East", "West"], "line 4, the header again"),
        ("Sent,May\nname,kind\nEast,a\n", None, ["East"], "line 1, above the header"),
        ('name,note\nEast,"a\nWest,b"\nVault,c\n', None, ["East", "Vault"], "spans several lines"),
        ('name,note\n"Big" East,a\n', None, ["Big East"], None),
    ],
)  # fmt: skip
def test_every_row_is_a_person_or_is_accounted_for(csv_file, text, name_column, names, warning):
    csv_file.write_text(text)
    recipients, warned = read_with_warnings(csv_file, name_column=name_column)
    assert names_in(recipients) == names
    assert recipients.summary()["first"][0] == names[0]
    assert recipients.summary()["encoding"] == "utf-8"
    if warning:
        assert warning in warned
    else:
        assert not warned


@pytest.mark.parametrize(
    "text, options, saying",
    [
        ("name\na\nb\na\n", {}, "line 4 repeats"),
        ("name,team\n,x\n", {}, "line 2 has no name"),
        ("x,y\n1,2\n", {}, "no name column"),
        ("name\n", {}, "nobody"),
        ('name,note\nEast,"first\nWest,ok\nVault,ok\n', {}, "line 2 opens a quote"),
        ('name,note\nEast,"first\nWest,"ok"\nVault,ok\n', {}, "line 2 opens a quote"),
        ("Desk,Kind\nEast,Staff\nWest,Customer\nVault,Staff\n", {}, "--name-column"),
        ("Desk,Kind\nEast,Staff\n", {"name_column": "Dsek"}, "'Desk'"),
        ("name\nEast\n", {"encoding": "klingon"}, "unknown encoding"),
        ("name\nZoë\n", {"encoding": "ascii"}, "not ascii"),
    ],
)
def test_doubtful_lists_are_refused_in_one_line(csv_file, text, options, saying):
    csv_file.write_text(text, "utf-8")
    with pytest.raises(fpsim.InputError, match=saying) as refusal:
        read_recipients(csv_file, **options)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding, name", [("cp1250", "Studio Třebíč"), ("gbk", "上海")])
def test_a_guessed_encoding_is_shown_and_can_be_set(csv_file, encoding, name):
    csv_file.write_text(f"name\n{name}\n", encoding)
    guessed, warned = read_with_warnings(csv_file)
    assert guessed.summary()["encoding"] in warned
    assert guessed.summary()["first"][0] in warned
    assert "--encoding" in warned

    recipients, warned = read_with_warnings(csv_file, encoding=encoding)
    assert names_in(recipients) == [name]
    assert not warned


def test_init_passes_its_options_to_the_parser_and_shows_what_was_read(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    Path("people.csv").write_text("Sent,May\nDesk,Kind\nTřebíč,Staff\n", "cp1250")
    options = f"--host host.png --colluders 1 {SET_STRENGTH} --recipients people.csv"
    cli.refuses(f"init c {options} --encoding cp1250", saying="--name-column")

    options += " --encoding cp1250 --name-column desk"
    printed = cli(f"init c {options}")
    assert "Třebíč" in printed
    assert "cp1250" in printed
    assert "line 1, above the header" in cli.err
    assert [person.name for person in fpsim.Campaign("c").recipients()] == ["Třebíč"]
    assert cli.json(f"init d {options}")["roster"] == {
        "people": 1,
        "first": ["Třebíč"],
        "column": "Desk",
        "encoding": "cp1250",
        "skipped": [{"line": 1, "text": "Sent,May", "why": "above the header"}],
    }


def test_a_second_list_is_not_dropped(cli):
    two_lists = "--recipients b.csv --recipients a.csv"
    cli.refuses(f"init c --host b.png {two_lists} --colluders 2", saying="once")
