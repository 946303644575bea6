"""The command that lists and corrects a campaign's hosts."""

from typing import Annotated, Any

from typer import Argument, Option

from fpsim.cli.options import (
    AsJson,
    CampaignPath,
    EncodingScheduler,
    Plugins,
    Psnr,
    Segment,
    Snr,
    Survive,
    Variants,
)
from fpsim.cli.printing import print_json, print_line
from fpsim.cli.progress import progress_bar
from fpsim.cli.summaries import print_host_table, warn_of_shortfalls
from fpsim.errors import InputError, require

_USAGE = "write `list`, `add PATH...`, `replace NAME PATH` or `retire NAME...`"


def hosts(
    folder: CampaignPath,
    action: Annotated[str, Argument(help="list, add, replace or retire.")],
    paths: Annotated[list[str] | None, Argument(help="Files or folders; or hosts' names.")] = None,
    psnr: Psnr = None,
    snr: Snr = None,
    survive: Survive = None,
    metadata: Annotated[str | None, Option(help="What copies keep: credits or none.")] = None,
    embedding: Annotated[str | None, Option(help="perceptual or plain.")] = None,
    variants: Variants = None,
    segment: Segment = None,
    scheduler: EncodingScheduler = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """List a campaign's hosts, or add, replace or retire some."""
    from fpsim.campaign import Campaign

    paths = paths or []
    given = {
        "psnr": psnr,
        "snr": snr,
        "survive": survive,
        "metadata": metadata,
        "embedding": embedding,
        "variants": variants,
        "segment": segment,
        "scheduler": scheduler,
    }
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    makes_hosts = action in ("add", "replace")
    require(makes_hosts or not options, "options for a host go with `add` or `replace`")

    campaign = Campaign(folder)
    summaries: list[dict[str, Any]]
    skipped: list[dict[str, str]] = []
    with progress_bar("Measuring") as progress:
        if action == "list" and not paths:
            summaries = campaign.hosts()
        elif action == "add" and paths:
            added = campaign.add_hosts(*paths, progress=progress, **options)
            summaries = added
            skipped = added.skipped
        elif action == "replace" and len(paths) == 2:
            summaries = [campaign.replace_host(*paths, progress=progress, **options)]
        elif action == "retire" and paths:
            summaries = campaign.retire_hosts(*paths)
        else:
            raise InputError(_USAGE)
    warn_of_shortfalls([host for host in summaries if not host["retired"]])
    if as_json:
        print_json({"hosts": summaries, "skipped": skipped})
        return
    print_host_table(summaries, skipped)
    if makes_hosts:
        print_line(f"Commitment: {summaries[-1]['commitment']} (lodge it too)")
