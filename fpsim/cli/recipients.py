"""The command that lists and corrects a campaign's recipients."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fpsim.cli.options import AsJson, CampaignPath, CsvEncoding, NameColumn, Plugins
from fpsim.cli.printing import print_json_list, print_line
from fpsim.errors import InputError, require

if TYPE_CHECKING:
    from fpsim.campaign import Campaign
    from fpsim.campaign.storage.recipients import Recipient

_MAX_JSON_RECIPIENTS = 10**7  # about a gigabyte of JSON
_USAGE = (
    "write `list`, `add NAME...`, `add FILE.csv`, `rename ID NAME`, `retire ID...` "
    "or `reinstate ID...`"
)


def recipients(
    folder: CampaignPath,
    action: Annotated[str, Argument(help="list, add, rename, retire or reinstate.")],
    names: Annotated[
        list[str] | None, Argument(help="Names or a .csv file to add; or IDs.")
    ] = None,
    column: Annotated[list[str] | None, Option(help="HEADING=TEXT for them; repeatable.")] = None,
    csv: Annotated[Path | None, Option("--recipients", "--csv", help="A CSV of people.")] = None,
    name_column: NameColumn = None,
    encoding: CsvEncoding = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """List a campaign's recipients, or add, rename or retire some."""
    from fpsim.campaign import Campaign

    names = names or []
    if action == "add":
        if len(names) == 1 and not csv and names[0].lower().endswith(".csv"):
            csv = Path(names.pop())
        require(names or csv, _USAGE)
        columns = _parse_columns(column or [])
        added = Campaign(folder).add(
            *names, columns=columns, recipients=csv, name_column=name_column, encoding=encoding
        )
        _print_recipients(added, Counter(), as_json)
        return

    require(not csv and (action == "rename" or not column), _USAGE)
    campaign = Campaign(folder)
    people: Iterable[Recipient]
    if action == "list" and not names:
        people = _everyone(campaign, as_json)
    elif action == "rename" and len(names) == 2:
        people = [campaign.rename(*names, columns=_parse_columns(column or []))]
    elif action == "retire" and names:
        people = campaign.retire(*names)
    elif action == "reinstate" and names:
        people = campaign.reinstate(*names)
    else:
        raise InputError(_USAGE)
    copy_counts = Counter(issue.user for issue in campaign.manifest())
    _print_recipients(people, copy_counts, as_json)


def _everyone(campaign: "Campaign", as_json: bool) -> Iterable["Recipient"]:
    if as_json:
        require(
            campaign.summary()["recipients"] <= _MAX_JSON_RECIPIENTS,
            f"over {_MAX_JSON_RECIPIENTS:,} recipients are too many for --json; read manifest.csv",
        )
    return campaign.recipients()


def _parse_columns(settings: list[str]) -> dict[str, str]:
    """Reads the values of `--column HEADING=TEXT`."""
    columns = {}
    for setting in settings:
        heading, equals, text = setting.partition("=")
        require(heading and equals, "write --column HEADING=TEXT")
        columns[heading] = text
    return columns


def _print_recipients(
    people: Iterable["Recipient"], copy_counts: Counter[int], as_json: bool
) -> None:
    """Prints recipients one at a time, since there may be millions, with their copies issued."""
    if as_json:
        documents = (
            person.model_dump() | {"copies": copy_counts[person.user]} for person in people
        )
        print_json_list("recipients", documents)
        return
    print_line(f"{'user':>8}  copies  name")
    for person in people:
        line = f"{person.user:>8}  {copy_counts[person.user]:>6}  {person.name or ''}".rstrip()
        if person.former_names:
            line += f"  (enrolled as {person.former_names[0]})"
        if person.retired:
            line += "  (retired)"
        print_line(line)
