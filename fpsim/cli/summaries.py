"""What a campaign and its hosts give, in words."""

from pathlib import Path
from typing import Any

from fpsim.cli.printing import (
    print_fields,
    print_line,
    print_notice,
    print_table,
)

_FIGURES = {
    "psnr": "PSNR {:.2f} dB",
    "ssim": "SSIM {:.4f}",
    "psnr_hvs_m": "PSNR-HVS-M {:.1f} dB",
    "snr": "SNR {:.2f} dB",
    "segmental_snr": "segmental SNR {:.2f} dB",
    "nmr": "noise-to-mask ratio {:.1f} dB",
}


def print_campaign(folder: Path, summary: dict[str, Any]) -> None:
    caveat = "; no bound on false accusation, and more colluders can frame an innocent"
    hosts = summary["hosts"]
    print_fields({
        "Campaign": f"{folder} (keep it secret, and back it up)",
        "Recipients": f"{summary['recipients']:,}, with room for {summary['capacity']:,}",
        **_roster_fields(summary["roster"]),
        "Code": summary["code"] + (f", because {summary['reason']}" if summary["reason"] else ""),
        "Guarantee": summary["guarantee"] + ("" if summary["bounded"] else caveat),
        **(_host_fields(hosts[0]) if len(hosts) == 1 else {}),
        "Commitment": f"{summary['commitment']} (lodge it somewhere before copies go out)",
    })  # fmt: skip
    if len(hosts) > 1 or summary["skipped"]:
        print_hosts(hosts, summary["skipped"])


def _host_fields(host: dict[str, Any]) -> dict[str, str | list[str]]:
    quality, bears = host["quality"], host["bears"]
    reached = ", ".join(form.format(quality[n]) for n, form in _FIGURES.items() if n in quality)
    return {
        "Quality": f"{reached}; worst copy {quality['worst_db']:.2f} dB; {host['embedding']}",
        "The mark is": host["visibility"],
        "Survives": [_treatment(seen) for seen in host["treatments"] if seen["survived"]],
        "Falls short": [_treatment(seen) for seen in host["treatments"] if not seen["survived"]],
        "Bears": f"about {bears['lossless']} colluders who average and save losslessly, "
        f"{bears['noise:0']} if they add noise as strong as the mark",
    }


def _treatment(seen: dict[str, Any]) -> str:
    who = "one leaker" if seen["colluders"] == 1 else f"{seen['colluders']} colluders"
    if (spare := seen["spare_db"]) is None:
        return f"{seen['chain']}, which this host cannot take, so it was not tried"
    margin = f"a margin of {spare:.1f} dB" if seen["survived"] else f"{-spare:.1f} dB too faint"
    return f"{seen['chain']} by {who}: {margin}"


def print_hosts(hosts: list[dict[str, Any]], skipped: list[dict[str, str]]) -> None:
    rows: list[list[object]] = [["host", "quality", "least margin", "the mark is"]]
    for host in hosts:
        figures = [
            _FIGURES[n].format(host["quality"][n]) for n in ("psnr", "snr") if n in host["quality"]
        ]
        spares = [seen["spare_db"] for seen in host["treatments"] if seen["spare_db"] is not None]
        least = f"{min(spares):.1f} dB" if spares else None
        rows.append([host["path"], ", ".join(figures), least, host["visibility"]])
    rows += [[file["file"], "not marked", None, None] for file in skipped]
    print_line()
    print_table(rows)


def warn_of_shortfalls(hosts: list[dict[str, Any]]) -> None:
    for host in hosts:
        if short := [_treatment(seen) for seen in host["treatments"] if not seen["survived"]]:
            print_notice(f"warning: {host['path']} falls short of {'; '.join(short)}")


def _roster_fields(roster: dict | None) -> dict[str, str]:
    if not roster:
        return {}
    column = f"the column {roster['column']!r}" if roster["column"] else "a list without a header"
    more = "; ..." if roster["people"] > len(roster["first"]) else ""
    fields = {
        "Names": f"from {column}, as {roster['encoding']}: {'; '.join(roster['first'])}{more}"
    }
    for row in roster["skipped"]:
        fields[f"Line {row['line']}"] = f"skipped, {row['why']}: {row['text'][:60]}"
    return fields
