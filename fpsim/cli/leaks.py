"""The commands that make a leak, trace it and examine it: attack, trace and inspect."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from fpsim.cli.findings import print_finding, print_finding_table, warn_of_unissued_copies
from fpsim.cli.options import AsJson, Plugins, parse_numbers
from fpsim.cli.printing import print_fields, print_json, print_line, print_notice
from fpsim.cli.progress import progress_bar, spinner
from fpsim.errors import require

_MOST_PRINTED_SEGMENTS = 24  # which fit on one line


def attack(
    files: Annotated[list[str], Argument(help="The colluders' copies.")],
    out: Annotated[Path, Option(help="The forgery.")],
    collusion: Annotated[
        str | None, Option(help="average by default; or median, mosaic:32...")
    ] = None,
    weights: Annotated[str | None, Option(help="W,W,... summing to 1.")] = None,
    strategy: Annotated[str | None, Option(help="P,P,...: a 1's chance for each count.")] = None,
    before: Annotated[str, Option(help="Steps on each copy, before the blend.")] = "none",
    then: Annotated[str, Option(help="Steps such as resize:0.5,jpeg:75.")] = "none",
    campaign: Annotated[Path | None, Option(help="For noise:DB and strategies.")] = None,
    seed: Annotated[int | None, Option(help="Makes random steps repeatable.")] = None,
    plugins: Plugins = None,
) -> None:
    """Blend copies into a forgery, as colluders would."""
    from fpsim.campaign import Campaign, forgery
    from fpsim.support.files import protect_inputs

    protect_inputs(out, [campaign] if campaign else [])
    forgery.attack(
        files,
        out,
        collusion=collusion,
        weights=parse_numbers(weights, "--weights"),
        strategy=parse_numbers(strategy, "--strategy"),
        before=before,
        then=then,
        seed=seed,
        campaign=Campaign(campaign) if campaign else None,
    )
    print_line(f"Forgery: {out}")


def trace(
    folder: Annotated[Path, Argument(metavar="CAMPAIGN", help="A campaign, or a folder of them.")],
    suspects: Annotated[list[str], Argument(metavar="SUSPECT...", help="Files, or folders.")],
    together: Annotated[bool, Option("--together", help="Pool them into one finding.")] = False,
    thorough: Annotated[bool, Option("--thorough", help="Read every host for each.")] = False,
    host: Annotated[
        list[str] | None, Option(help="Read only this host, whatever a file resembles; repeatable.")
    ] = None,
    region: Annotated[str | None, Option(help="X,Y,W,H: read only this part, in pixels.")] = None,
    tracer: Annotated[str, Option(help="auto, soft, joint, scld...")] = "auto",
    false_accusation: Annotated[float, Option(help="The chance of naming any innocent.")] = 1e-6,
    thresholds: Annotated[str | None, Option(help="LO,HI for the evidence vector.")] = None,
    report: Annotated[Path | None, Option(help="Write an HTML report.")] = None,
    reports: Annotated[
        Path | None, Option(help="A folder, for one HTML report for each suspect.")
    ] = None,
    columns: Annotated[
        list[str] | None, Option(help="CSV headings to report, in place of the e-mail address.")
    ] = None,
    note: Annotated[str | None, Option(help="Text of your own for the report.")] = None,
    include_host: Annotated[
        bool, Option("--include-host", help="Show the clean host in it.")
    ] = False,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Name the recipients whose copies went into leaked files."""
    from fpsim.campaign.campaign import search
    from fpsim.campaign.report.page import ReportWriter

    low_and_high = parse_numbers(thresholds, "--thresholds", count=2)
    require(not (together and reports), "--together gives one finding; write --report FILE.html")
    _check_report_options(report, reports, note, columns)
    with progress_bar("Tracing") as progress:
        findings = search(
            folder,
            suspects,
            together=together,
            thorough=thorough,
            tracer=tracer,
            false_accusation=false_accusation,
            thresholds=(low_and_high[0], low_and_high[1]) if low_and_high else None,
            progress=progress,
            host=host,
            region=parse_numbers(region, "--region", count=4),
        )
        if report or reports:
            writer = ReportWriter(None, suspects, include_host, note, columns or None)
            if report:
                writer.write_one(findings, report)
            if reports:
                writer.write_each(findings, reports)
    warn_of_unissued_copies(findings)

    # The arguments decide the output's form, so a folder gives a list even if it holds one file.
    is_single_file = len(suspects) == 1 and not Path(suspects[0]).is_dir()
    is_single_finding = together or is_single_file
    if as_json:
        documents = [finding.as_dict() for finding in findings]
        print_json(documents[0] if is_single_finding else {"findings": documents})
        return
    if is_single_finding:
        print_finding(findings[0], folder)
    else:
        print_finding_table(findings, folder)
    if report:
        print_line(f"Report: {report}")
    if reports:
        print_line(f"Reports: {len(findings)} in {reports}")


def _check_report_options(
    report: Path | None, reports: Path | None, note: str | None, columns: list[str] | None
) -> None:
    """Refuses a report that could not be written, before any time is spent on tracing."""
    from fpsim.support.files import check_output

    if not report and not reports:
        require(not note, "--note goes into the report; add --report FILE.html")
        require(not columns, "--columns chooses what a report shows; add --report FILE.html")
    for column in columns or ():
        require(
            not Path(column).is_file(), f"{column} is a file; put the suspects before --columns"
        )
    if report:
        require(
            report.suffix.lower() in (".html", ".htm"),
            "name the report FILE.html; for one report for each suspect, write --reports DIR",
        )
        check_output(report)
    if reports:
        require(not reports.is_file(), f"{reports} is a file; give --reports a folder")
        check_output(reports)


def inspect(
    file: Annotated[str, Argument(help="Any picture, recording or video.")],
    campaign: Annotated[Path | None, Option(help="Compare with this campaign's host.")] = None,
    out: Annotated[Path | None, Option(help="Draw a sheet to this .png file.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Show a file's format, quality and mark."""
    from fpsim.campaign import Campaign, inspection

    with spinner("Inspecting"):
        opened_campaign = Campaign(campaign) if campaign else None
        facts = inspection.inspect(file, opened_campaign, out)
    if as_json:
        print_json(facts)
        return
    if "segments" in facts:
        facts["segments"] = _describe_segments(facts["segments"])
    print_fields({name: _format_fact(value) for name, value in facts.items()})
    if campaign and not out:
        print_notice("add --out FILE.png to draw the sheet")


def _describe_segments(readings: list[dict[str, Any]]) -> str:
    if not readings:
        return "none was read"
    variants = [_format_fact(reading["variant"]) for reading in readings[:_MOST_PRINTED_SEGMENTS]]
    rest = " ..." if len(readings) > _MOST_PRINTED_SEGMENTS else ""
    span = f"from {readings[0]['start']:g} to {readings[-1]['end']:g} s"
    return f"{len(readings)} {span}, with the variants {' '.join(variants)}{rest}"


def _format_fact(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return "; ".join(map(_format_fact, value)) or "nothing"
    if isinstance(value, float):
        return f"{value:.5g}"
    return str(value)
