"""Prints the summaries of a campaign and its hosts, for `init` and `hosts`.

The dicts are those of `Campaign.summary` and `Campaign.hosts`, which `--json` prints as they are.
A treatment is a chain of processing steps that the mark should survive.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fpsim.cli.printing import print_fields, print_line, print_notice, print_table

_QUALITY_FORMATS = {
    "psnr": "PSNR {:.2f} dB",
    "ssim": "SSIM {:.4f}",
    "psnr_hvs_m": "PSNR-HVS-M {:.1f} dB",
    "snr": "SNR {:.2f} dB",
    "segmental_snr": "segmental SNR {:.2f} dB",
    "nmr": "noise-to-mask ratio {:.1f} dB",
}
_WHY_LEFT_OUT = {
    "out of reach": " (out of reach, so it was left out)",
    "too visible": " (left out, since the mark would show; name it with --survive to keep it)",
}
_LOST_DB = -25  # a lower margin is no measurement: the detector found next to nothing
_SKIPPED_ROW_CHARACTERS = 60  # how much of a skipped CSV row is quoted
_SHORT_HASH_CHARACTERS = 8


def print_campaign(folder: Path, summary: dict[str, Any]) -> None:
    """Prints a new campaign. One host is described in full, and several as a table."""
    code = summary["code"]
    if summary["reason"]:
        code += f", because {summary['reason']}"
    guarantee = summary["guarantee"]
    if not summary["bounded"]:
        guarantee += "; no bound on false accusation, and more colluders can frame an innocent"
    hosts = summary["hosts"]

    fields: dict[str, object] = {
        "Campaign": f"{folder} (keep it secret, and back it up)",
        "Recipients": f"{summary['recipients']:,}, with room for {summary['capacity']:,}",
    }
    if summary["roster"]:
        fields |= _recipient_csv_fields(summary["roster"])
    fields["Code"] = code
    fields["Guarantee"] = guarantee
    if len(hosts) == 1:
        fields |= _host_fields(hosts[0])
    fields["Commitment"] = f"{summary['commitment']} (lodge it somewhere before copies go out)"
    print_fields(fields)
    if len(hosts) > 1 or summary["skipped"]:
        print_host_table(hosts, summary["skipped"])


def print_host_table(hosts: list[dict[str, Any]], skipped: list[dict[str, str]]) -> None:
    """Prints a row for each host, and one for each file that could not be marked."""
    rows: list[list[object]] = [["host", "quality", "least margin", "the mark is"]]
    for host in hosts:
        quality = _describe_quality(host["quality"], ("psnr", "snr"))
        name = host["path"]
        if host["retired"]:  # the hash tells the versions of a replaced host apart
            name += f" (retired) {host['sha256'][:_SHORT_HASH_CHARACTERS]}"
        rows.append([name, quality, _describe_least_margin(host), host["visibility"]])
    for file in skipped:
        rows.append([file["file"], "not marked", None, None])
    print_line()
    print_table(rows)
    for host in hosts:
        if host["variants"] and not host["retired"]:
            print_line()
            print_fields({"Host": host["path"], **_variant_fields(host["variants"])})


def warn_of_shortfalls(hosts: list[dict[str, Any]]) -> None:
    """Warns of each host whose mark did not survive all of its treatments."""
    for host in hosts:
        if shortfalls := _describe_treatments(host, survived=False):
            print_notice(f"warning: {host['path']} falls short of {'; '.join(shortfalls)}")


def _recipient_csv_fields(roster: dict[str, Any]) -> dict[str, str]:
    """Says how the CSV of recipients was read, so that the user can spot a wrong guess."""
    source = f"the column {roster['column']!r}" if roster["column"] else "a list without a header"
    first_names = "; ".join(roster["first"])
    if roster["people"] > len(roster["first"]):
        first_names += "; ..."
    fields = {"Names": f"from {source}, as {roster['encoding']}: {first_names}"}
    for row in roster["skipped"]:
        quotation = row["text"][:_SKIPPED_ROW_CHARACTERS]
        fields[f"Line {row['line']}"] = f"skipped, {row['why']}: {quotation}"
    return fields


def _host_fields(host: dict[str, Any]) -> dict[str, str | list[str]]:
    quality = _describe_quality(host["quality"], _QUALITY_FORMATS)
    worst_db = host["quality"]["worst_db"]
    traceable_colluders = host["bears"]
    # Readable variants name someone only if the leak is also long enough.
    survived_label = "Readable after" if host["variants"] else "Survives"
    fields: dict[str, str | list[str]] = {
        "Quality": f"{quality}; worst copy {worst_db:.2f} dB; {host['style']}",
        "The mark is": host["visibility"],
        survived_label: _describe_treatments(host, survived=True),
        "Falls short": _describe_treatments(host, survived=False),
    }
    if host["variants"]:
        return fields | _variant_fields(host["variants"])
    fields["Bears"] = (
        f"about {traceable_colluders['lossless']} colluders who average and save losslessly, "
        f"{traceable_colluders['noise:0']} if they add noise as strong as the mark"
    )
    return fields


def _variant_fields(variants: dict[str, Any]) -> dict[str, str | list[str]]:
    from fpsim.support.text import describe_duration

    def minutes(case: str) -> str:
        seconds = variants["seconds_needed"][case]
        in_seconds = f" ({describe_duration(seconds)})" if seconds < 60 else ""
        return f"about {max(seconds / 60, 0.1):,.1f} minutes{in_seconds}"

    colluders = variants["colluders"]
    needs = [f"{minutes('one_leaker')} to name one leaker, after {variants['after']}"]
    if colluders > 1:
        needs.append(f"{minutes('one_who_swaps')} to name one of {colluders} who swap segments")
        needs.append(f"{minutes('all_who_average')} to name all of {colluders} who average")
    segments = f"{variants['segments']:,} segments, in {describe_duration(variants['seconds'])}"
    return {
        "Variants": f"{variants['count']} of each of {segments}",
        "A leak needs": needs,
    }


def _describe_quality(quality: dict[str, float], measures: Iterable[str]) -> str:
    """Lists those of the measures that the host's medium has."""
    available = [measure for measure in measures if measure in quality]
    return ", ".join(_QUALITY_FORMATS[measure].format(quality[measure]) for measure in available)


def _describe_least_margin(host: dict[str, Any]) -> str | None:
    """The smallest margin of any treatment, or None if none was tried."""
    margins_db = [treatment["spare_db"] for treatment in host["treatments"]]
    measured_db = [margin_db for margin_db in margins_db if margin_db is not None]
    return f"{min(measured_db):.1f} dB" if measured_db else None


def _describe_treatments(host: dict[str, Any], survived: bool) -> list[str]:
    """Describes the treatments that the mark survived, or those that it did not."""
    return [
        _describe_treatment(treatment)
        for treatment in host["treatments"]
        if bool(treatment["survived"]) == survived
    ]


def _describe_treatment(treatment: dict[str, Any]) -> str:
    chain = treatment["chain"]
    margin_db = treatment["spare_db"]
    if margin_db is None:
        return f"{chain}, which this host cannot take, so it was not tried"
    colluders = treatment["colluders"]
    attackers = "one leaker" if colluders == 1 else f"{colluders} colluders"
    copies = ", with --format same" if treatment["same_format"] else ""
    if treatment["survived"]:
        return f"{chain} by {attackers}{copies}: a margin of {margin_db:.1f} dB"
    reason = _WHY_LEFT_OUT.get(treatment["left_out"], "")
    shortfall = "the mark was lost" if margin_db < _LOST_DB else f"{-margin_db:.1f} dB too faint"
    return f"{chain} by {attackers}{copies}: {shortfall}{reason}"
