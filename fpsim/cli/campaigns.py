"""The commands that start a campaign, issue its copies and verify it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fpsim.cli.options import (
    AsJson,
    CampaignPath,
    CsvEncoding,
    EncodingScheduler,
    NameColumn,
    Plugins,
    Psnr,
    Segment,
    Snr,
    Survive,
    Variants,
)
from fpsim.cli.printing import print_json, print_line, print_notice
from fpsim.cli.progress import progress_bar
from fpsim.cli.summaries import print_campaign, warn_of_shortfalls
from fpsim.errors import InputError, require

if TYPE_CHECKING:
    from fpsim.campaign.storage.ledger import Issue


def init(
    folder: CampaignPath,
    host: Annotated[list[str], Option(help="A file to distribute, or a folder; repeatable.")],
    colluders: Annotated[int, Option(help="The coalition size to design for.")],
    users: Annotated[int | None, Option(help="How many numbered recipients.")] = None,
    recipients: Annotated[list[Path] | None, Option(help="A CSV with a `name` column.")] = None,
    name_column: NameColumn = None,
    encoding: CsvEncoding = None,
    psnr: Psnr = None,
    snr: Snr = None,
    survive: Survive = None,
    metadata: Annotated[str, Option(help="What copies keep: credits or none.")] = "credits",
    code: Annotated[str, Option(help="KIND, or KIND:key=value,key=value.")] = "auto",
    embedding: Annotated[str, Option(help="perceptual or plain.")] = "perceptual",
    capacity: Annotated[int | None, Option(help="The most recipients ever.")] = None,
    seed: Annotated[int | None, Option(help="Makes the key guessable: simulation only.")] = None,
    variants: Variants = None,
    segment: Segment = None,
    scheduler: EncodingScheduler = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Start a campaign: hosts, a secret key and the recipients."""
    from fpsim.campaign import Campaign

    # The option is a list only so that a second CSV is refused, and does not replace the first.
    require(len(recipients or []) < 2, "give --recipients once; join the lists in one file")
    with progress_bar("Measuring and encoding" if variants else "Measuring") as progress:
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
            variants=variants,
            segment=segment,
            scheduler=scheduler,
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


def embed(
    folder: CampaignPath,
    out: Annotated[Path, Option(help="The folder for the copies.")],
    user: Annotated[list[str] | None, Option(help="A number, name or address; repeatable.")] = None,
    everyone: Annotated[bool, Option("--all", help="All who are not retired.")] = False,
    host: Annotated[list[str] | None, Option(help="Send only these hosts.")] = None,
    format: Annotated[
        list[str] | None, Option(help="same, or EXT[:QUALITY] once for each medium.")
    ] = None,
    quality: Annotated[
        float | None, Option(help="1 to 100, kbit/s, 0 to 10 for ogg, or a CRF.")
    ] = None,
    name: Annotated[str, Option(help="File name, with {user}, {name} or a CSV column.")] = "{user}",
    zipped: Annotated[bool, Option("--zip", help="One archive for each recipient.")] = False,
    attach: Annotated[list[Path] | None, Option(help="Files to send along unmarked.")] = None,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler. Workers get the key.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Write marked copies, and record them in the manifest."""
    from fpsim.campaign import Campaign
    from fpsim.campaign.issuing.attachments import attached_name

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
            hosts=host or None,
            attach=attach or (),
        )
    unmarked = [attached_name(path) for path in attach or ()]
    if as_json:
        print_json({"copies": [issue.model_dump() for issue in issued], "unmarked": unmarked})
        return
    _print_issued(issued, out)
    if unmarked:
        print_line(f"Attached for each, unmarked: {', '.join(unmarked)}")


def stream(
    folder: CampaignPath,
    out: Annotated[Path, Option(help="The folder for a web server to serve.")],
    user: Annotated[list[str] | None, Option(help="A number, name or address; repeatable.")] = None,
    everyone: Annotated[bool, Option("--all", help="All who are not retired.")] = False,
    host: Annotated[list[str] | None, Option(help="Stream only these hosts.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Write HLS of videos in variants, with a playlist for each viewer."""
    from fpsim.campaign import Campaign

    require(bool(user) != everyone, "give either --user or --all")
    with progress_bar("Files") as progress:
        viewers = None if everyone else user
        issued = Campaign(folder).stream(viewers, out, hosts=host or None, progress=progress)
    if as_json:
        print_json({"playlists": [issue.model_dump() for issue in issued]})
    else:
        _print_issued(issued, out, names_host=len({issue.host for issue in issued}) > 1)
    print_notice(
        f"serve {out} with directory listing off: whoever can list it can play anyone's copy"
    )


def _print_issued(issued: list["Issue"], out: Path, names_host: bool = False) -> None:
    """The manifest holds absolute paths. They are printed under --out as the user wrote it."""
    from fpsim.support.files import shown_name

    absolute_out = shown_name(out.absolute())
    for issue in issued:
        path = out / Path(issue.file).relative_to(absolute_out)
        cells = [str(path), f"user {issue.user}", issue.name, issue.host if names_host else None]
        print_line("  ".join(filter(None, cells)))


def check(
    folder: CampaignPath,
    thorough: Annotated[bool, Option("--thorough", help="Read every pair of hosts.")] = False,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Verify a campaign's hashes and ledger, and that none of its hosts is marked."""
    from fpsim.campaign.check import check_campaign

    with progress_bar("Checking") as progress:
        outcome = check_campaign(folder, thorough=thorough, progress=progress)
    if as_json:
        print_json(outcome)
    if not outcome["ok"]:
        first, *others = outcome["problems"]
        raise InputError(f"{first} (--json lists {len(others)} more)" if others else first)
    if not as_json:
        print_line(
            f"{folder} is intact: format {outcome['format']}, {outcome['hosts']:,} host(s), "
            f"{outcome['recipients']:,} recipient(s), {outcome['copies']:,} file(s) issued"
        )
