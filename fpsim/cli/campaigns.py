"""The commands that start a campaign, extend it and issue its copies."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fpsim.cli.options import (
    AsJson,
    CampaignFolder,
    CsvEncoding,
    NameColumn,
    Plugins,
)
from fpsim.cli.printing import (
    print_json,
    print_json_list,
    print_line,
    print_notice,
)
from fpsim.cli.progress import progress_bar
from fpsim.cli.summaries import print_campaign, print_hosts, warn_of_shortfalls
from fpsim.errors import require

_MOST_LISTED = 10**7  # about a gigabyte of JSON


def init(
    folder: CampaignFolder,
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
    embedding: Annotated[str, Option(help="shaped or plain.")] = "shaped",
    capacity: Annotated[int | None, Option(help="The most recipients ever.")] = None,
    seed: Annotated[int | None, Option(help="Makes the key guessable: simulation only.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Start a campaign: hosts, a secret key and the recipients."""
    from fpsim.campaign import Campaign

    require(len(recipients or []) < 2, "give --recipients once; join the lists in one file")
    with progress_bar("Measuring") as progress:
        summary = Campaign.create(
            folder, host, colluders=colluders, users=users, psnr=psnr, snr=snr, code=code,
            embedding=embedding, capacity=capacity, seed=seed, name_column=name_column,
            recipients=recipients[0] if recipients else None, encoding=encoding,
            survive=survive or (), metadata=metadata, progress=progress,
        ).summary()  # fmt: skip
    if seed is not None:
        print_notice("warning: anyone can guess a key made from --seed; use it for simulation only")
    if as_json or len(summary["hosts"]) > 1:  # else the summary itself says so
        warn_of_shortfalls(summary["hosts"])
    if as_json:
        print_json(summary)
        return
    print_campaign(folder, summary)


def hosts(
    folder: CampaignFolder,
    action: Annotated[str, Argument(help="list or add.")],
    paths: Annotated[list[str] | None, Argument(help="The files or folders to add.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """List a campaign's hosts, or add some."""
    from fpsim.campaign import Campaign

    require(
        (action, bool(paths)) in (("list", False), ("add", True)), "write `list` or `add PATH...`"
    )
    campaign = Campaign(folder)
    with progress_bar("Measuring") as progress:
        shown = campaign.add_hosts(*paths, progress=progress) if paths else campaign.hosts()
    skipped = campaign.summary()["skipped"]
    warn_of_shortfalls(shown)
    if as_json:
        print_json({"hosts": shown, "skipped": skipped})
        return
    print_hosts(shown, skipped)
    if paths:
        print_line(f"Commitment: {shown[-1]['commitment']} (lodge it too)")


def recipients(
    folder: CampaignFolder,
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
    from collections import Counter

    from fpsim.campaign import Campaign

    names, cells = names or [], [text.partition("=") for text in column or ()]
    if len(names) == 1 and not csv and names[0].lower().endswith(".csv"):
        csv = Path(names.pop())
    adding = bool(names or csv)
    require(
        (action, adding) == ("add", True) or (action, adding or bool(cells)) == ("list", False),
        "write `list`, `add NAME...` or `add FILE.csv`",
    )
    require(all(heading and equals for heading, equals, _ in cells), "write --column HEADING=TEXT")
    campaign, columns = Campaign(folder), {heading: text for heading, _, text in cells}
    people = campaign.recipients() if not adding else campaign.add(
        *names, columns=columns, recipients=csv, name_column=name_column, encoding=encoding
    )  # fmt: skip
    copies = Counter(issue.user for issue in ([] if adding else campaign.manifest()))
    if as_json:
        require(
            adding or campaign.summary()["recipients"] <= _MOST_LISTED,
            f"over {_MOST_LISTED:,} recipients are too many for --json; read manifest.csv",
        )
        print_json_list("recipients", (p.model_dump() | {"copies": copies[p.user]} for p in people))
        return
    print_line(f"{'user':>8}  copies  name")
    for person in people:
        print_line(f"{person.user:>8}  {copies[person.user]:>6}  {person.name or ''}".rstrip())


def embed(
    folder: CampaignFolder,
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
            user or None, out, format=",".join(format or ()), quality=quality, name=name,
            progress=progress, zip=zipped, scheduler=scheduler,
        )  # fmt: skip
    if as_json:
        print_json({"copies": [issue.model_dump() for issue in issued]})
        return
    for issue in issued:
        path = out / Path(issue.file).relative_to(shown_name(out.absolute()))
        print_line(f"{path}  user {issue.user}  {issue.name or ''}".rstrip())
