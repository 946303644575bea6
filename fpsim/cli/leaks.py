"""The commands that make a leak, trace it and look at it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fpsim.cli.options import (
    AsJson,
    Plugins,
    parse_numbers,
)
from fpsim.cli.printing import (
    print_fields,
    print_json,
    print_line,
    print_notice,
    print_table,
)
from fpsim.cli.progress import progress_bar, spinner
from fpsim.errors import require

if TYPE_CHECKING:
    from fpsim.campaign.search.finding import Finding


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
        files, out, collusion=collusion, weights=parse_numbers(weights, "--weights"), before=before,
        then=then, strategy=parse_numbers(strategy, "--strategy"), seed=seed,
        campaign=Campaign(campaign) if campaign else None,
    )  # fmt: skip
    print_line(f"Forgery: {out}")


def trace(
    folder: Annotated[Path, Argument(metavar="CAMPAIGN", help="A campaign, or a folder of them.")],
    suspects: Annotated[list[str], Argument(metavar="SUSPECT...", help="Files, or folders.")],
    together: Annotated[bool, Option("--together", help="Pool them into one finding.")] = False,
    thorough: Annotated[bool, Option("--thorough", help="Read every host for each.")] = False,
    tracer: Annotated[str, Option(help="auto, soft, joint, scld...")] = "auto",
    false_accusation: Annotated[float, Option(help="The chance of naming any innocent.")] = 1e-6,
    thresholds: Annotated[str | None, Option(help="LO,HI for the evidence vector.")] = None,
    report: Annotated[Path | None, Option(help="Write an HTML report.")] = None,
    note: Annotated[str | None, Option(help="Text of your own for the report.")] = None,
    include_host: Annotated[
        bool, Option("--include-host", help="Show the clean host in it.")
    ] = False,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Name the recipients whose copies went into leaked files."""
    from fpsim.campaign.campaign import search
    from fpsim.campaign.report import write_report
    from fpsim.support.files import check_output

    limits = parse_numbers(thresholds, "--thresholds", 2)
    require(not report or report.suffix.lower() in (".html", ".htm"), "name the report FILE.html")
    require(report or not note, "--note goes into the report; add --report FILE.html")
    if report:
        check_output(report)
    with progress_bar("Tracing") as progress:
        findings = search(
            folder, suspects, together=together, thorough=thorough, tracer=tracer,
            false_accusation=false_accusation, progress=progress,
            thresholds=(limits[0], limits[1]) if limits else None,
        )  # fmt: skip
        if report:
            write_report(None, findings, suspects, report, include_host, note)
    for user in sorted({c.user for finding in findings for c in finding.accused if not c.issued}):
        print_notice(
            f"warning: user {user} was never issued a copy of this, according to the manifest"
        )
    one = together or (len(suspects) == 1 and not Path(suspects[0]).is_dir())
    if as_json:
        documents = [finding.as_dict() for finding in findings]
        print_json(documents[0] if one else {"findings": documents})
        return
    if one:
        _print_finding(findings[0], folder)
    else:
        _print_findings(findings, folder)
    if report:
        print_line(f"Report: {report}")


def _print_findings(findings: list["Finding"], folder: Path) -> None:
    rows: list[list[object]] = [["suspect", "host", "verdict", "accused, or why nobody is"]]
    for finding in findings:
        hosts = ", ".join(_host(finding, piece.host_path, folder) for piece in finding.pieces)
        named = ", ".join(f"{c.user} {c.name or ''}".strip() for c in finding.accused)
        why = finding.reason if finding.host_found or finding.error else "no host was recognised"
        why = why.replace(finding.suspect_path, "it", 1) if finding.error else why
        verdict = "unreadable" if finding.error else finding.verdict
        rows.append([finding.suspect_path, hosts, verdict, named or why])
    print_table(rows)
    if naming := [finding for finding in findings if finding.accused]:
        _print_bound(min(naming, key=lambda finding: finding.false_accusation or 0))


def _host(finding: "Finding", path: str, folder: Path) -> str:
    return path if Path(finding.campaign or "") == folder else f"{path} in {finding.campaign}"


def _print_bound(finding: "Finding") -> None:
    bound = finding.false_accusation
    print_line(
        f"Chance of naming any innocent: at most {bound:g}"
        if bound
        else f"Caution: {finding.guarantee}"
    )


def _print_finding(finding: "Finding", folder: Path) -> None:
    print_line(f"Verdict: {finding.verdict}" + (f" ({finding.reason})" if finding.reason else ""))
    if finding.accused:
        rows: list[list[object]] = [["user", "name", "weight", "chance of error", "issued"]]
        for c in finding.accused:
            weight = None if c.weight is None else f"{c.weight:.3f} +/- {c.standard_error or 0:.3f}"
            chance = "no bound" if c.error_bound is None else f"< {max(c.error_bound, 1e-30):.1e}"
            rows.append([c.user, c.name, weight, chance, "yes" if c.issued else "NEVER"])
        print_table(rows)
        _print_bound(finding)
    if finding.smallest_weight:
        print_line(f"Smallest weight that would have been detected: {finding.smallest_weight:.2g}")
    if finding.undone:
        print_line(f"Undone: {'; '.join(finding.undone)}")
    for piece in finding.pieces:
        print_line(f"Found: {_host(finding, piece.host_path, folder)} in {piece.suspect}")
        for part in piece.stretches:
            whose = f", from the copy of {', '.join(map(str, part.users))}" if part.users else ""
            print_line(f"  from {part.at:.2f} s, its {part.start:.2f} to {part.end:.2f} s{whose}")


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
        facts = inspection.inspect(file, Campaign(campaign) if campaign else None, out)
    if as_json:
        print_json(facts)
        return

    def shown(value: object) -> str:
        if isinstance(value, list):
            return "; ".join(map(shown, value)) or "nothing"
        return f"{value:.5g}" if isinstance(value, float) else "-" if value is None else str(value)

    print_fields({name: shown(value) for name, value in facts.items()})
    if campaign and not out:
        print_notice("add --out FILE.png to draw the sheet")
