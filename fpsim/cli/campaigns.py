"""The commands that start a campaign and issue its copies: init, hosts, recipients and embed."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fpsim.cli.options import AsJson, CampaignPath, CsvEncoding, NameColumn, Plugins
from fpsim.cli.printing import print_json, print_json_list, print_line, print_notice
from fpsim.cli.progress import progress_bar
from fpsim.cli.summaries import print_campaign, print_host_table, warn_of_shortfalls
from fpsim.errors import require

if TYPE_CHECKING:
    from fpsim.campaign.storage.ledger import Recipient

_MAX_JSON_RECIPIENTS = 10**7  # about a gigabyte of JSON


def init(
    folder: CampaignPath,
    host: Annotated[list[str], Option(help="A file to distribute, or a folder; repeatable.")],
    colluders: Annotated[int, Option(help="The coalition size to design for.")],
    users: Annotated[int | None, Option(help="How many numbered recipients.")] = None,
    recipients: Annotated[list[Path] | None, Option(help="A CSV with a `name` column.")] = None,
    name_column: NameColumn = None,
    encoding: CsvEncoding = None,
    psnr: Annotated[float | None, Option(help="dB for pictures and video; else measured.")] = None,
    snr: Annotated[float | None, Option(help="dB for sound; else measured.")] = None,
    survive: Annotated[
        list[str] | None, Option(help="Steps to survive, such as resize:0.5,jpeg:75; repeatable.")
    ] = None,
    metadata: Annotated[str, Option(help="What copies keep: credits or none.")] = "credits",
    code: Annotated[str, Option(help="KIND, or KIND:key=value,key=value.")] = "auto",
    embedding: Annotated[str, Option(help="perceptual or plain.")] = "perceptual",
    capacity: Annotated[int | None, Option(help="The most recipients ever.")] = None,
    seed: Annotated[int | None, Option(help="Makes the key guessable: simulation only.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Start a campaign: hosts, a secret key and the recipients."""
    from fpsim.campaign import Campaign

    # The option is a list only so that a second CSV is refused, and does not replace the first.
    require(len(recipients or []) < 2, "give --recipients once; join the lists in one file")
    with progress_bar("Measuring") as progress:
        campaign = Campaign.create(
            folder,
            host,
            colluders=colluders,
            users=users,
            recipients=recipients[0] if recipients else None,
            psnr=psnr,
            snr=snr,
            code=code,
            embedding=embedding,
            capacity=capacity,
            seed=seed,
            name_column=name_column,
            encoding=encoding,
            survive=survive or (),
            metadata=metadata,
            progress=progress,
        )
        summary = campaign.summary()
    if seed is not None:
        print_notice("warning: anyone can guess a key made from --seed; use it for simulation only")
    if as_json or len(summary["hosts"]) > 1:  # the printed summary of a single host lists them
        warn_of_shortfalls(summary["hosts"])
    if as_json:
        print_json(summary)
    else:
        print_campaign(folder, summary)


def hosts(
    folder: CampaignPath,
    action: Annotated[str, Argument(help="list or add.")],
    paths: Annotated[list[str] | None, Argument(help="The files or folders to add.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """List a campaign's hosts, or add some."""
    from fpsim.campaign import Campaign

    expected_action = "add" if paths else "list"
    require(action == expected_action, "write `list` or `add PATH...`")
    campaign = Campaign(folder)
    summaries: list[dict[str, Any]]
    with progress_bar("Measuring") as progress:
        if paths:
            added = campaign.add_hosts(*paths, progress=progress)
            summaries = added
            skipped = added.skipped
        else:
            summaries = campaign.hosts()
            skipped = []
    warn_of_shortfalls(summaries)
    if as_json:
        print_json({"hosts": summaries, "skipped": skipped})
        return
    print_host_table(summaries, skipped)
    if paths:
        print_line(f"Commitment: {summaries[-1]['commitment']} (lodge it too)")


def recipients(
    folder: CampaignPath,
    action: Annotated[str, Argument(help="list or add.")],
    names: Annotated[list[str] | None, Argument(help="The names to add, or a .csv file.")] = None,
    column: Annotated[list[str] | None, Option(help="HEADING=TEXT for them; repeatable.")] = None,
    csv: Annotated[Path | None, Option("--recipients", "--csv", help="A CSV of people.")] = None,
    name_column: NameColumn = None,
    encoding: CsvEncoding = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """List a campaign's recipients, or add some."""
    from fpsim.campaign import Campaign

    names = names or []
    if len(names) == 1 and not csv and names[0].lower().endswith(".csv"):
        csv = Path(names.pop())
    adding = action == "add" and bool(names or csv)
    listing = action == "list" and not (names or csv or column)
    require(adding or listing, "write `list`, `add NAME...` or `add FILE.csv`")
    columns = _parse_columns(column or [])

    campaign = Campaign(folder)
    if adding:
        added = campaign.add(
            *names, columns=columns, recipients=csv, name_column=name_column, encoding=encoding
        )
        _print_recipients(added, Counter(), as_json)
        return
    everyone = campaign.recipients()
    copy_counts = Counter(issue.user for issue in campaign.manifest())
    if as_json:
        require(
            campaign.summary()["recipients"] <= _MAX_JSON_RECIPIENTS,
            f"over {_MAX_JSON_RECIPIENTS:,} recipients are too many for --json; read manifest.csv",
        )
    _print_recipients(everyone, copy_counts, as_json)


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
        line = f"{person.user:>8}  {copy_counts[person.user]:>6}  {person.name or ''}"
        print_line(line.rstrip())


def embed(
    folder: CampaignPath,
    out: Annotated[Path, Option(help="The folder for the copies.")],
    user: Annotated[list[str] | None, Option(help="A number, name or address; repeatable.")] = None,
    everyone: Annotated[bool, Option("--all", help="Every recipient.")] = False,
    format: Annotated[list[str] | None, Option(help="EXT[:QUALITY], once for each medium.")] = None,
    quality: Annotated[
        float | None, Option(help="1 to 100, kbit/s, 0 to 10 for ogg, or a CRF.")
    ] = None,
    name: Annotated[str, Option(help="File name, with {user}, {name} or a CSV column.")] = "{user}",
    zipped: Annotated[bool, Option("--zip", help="One archive for each recipient.")] = False,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler. Workers get the key.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Write marked copies, and record them in the manifest."""
    from fpsim.campaign import Campaign
    from fpsim.support.files import shown_name

    require(bool(user) != everyone, "give either --user or --all")
    with progress_bar("Copies") as progress:
        issued = Campaign(folder).embed(
            None if everyone else user,
            out,
            format=",".join(format or ()),
            quality=quality,
            name=name,
            progress=progress,
            zip=zipped,
            scheduler=scheduler,
        )
    if as_json:
        print_json({"copies": [issue.model_dump() for issue in issued]})
        return
    # The manifest holds absolute paths. Print them under --out as the user wrote it.
    absolute_out = shown_name(out.absolute())
    for issue in issued:
        path = out / Path(issue.file).relative_to(absolute_out)
        print_line(f"{path}  user {issue.user}  {issue.name or ''}".rstrip())
