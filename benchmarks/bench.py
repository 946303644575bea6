"""Measures each piece of work beside its baseline, and prints a table. `make bench` calls this."""

import argparse
import platform
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import audio_speed
import large_campaigns
import picture_visibility
import scaling
import speed
import variant_speed
import video_speed

from fpsim.support.files import write_text
from fpsim.support.threads import cores

MODULES = (
    speed,
    audio_speed,
    picture_visibility,
    large_campaigns,
    video_speed,
    variant_speed,
    scaling,
)
HEADING = ["| Work | Measured | Baseline | Measured | Ratio | Target |", "|---" * 6 + "|"]
TABLE_START = "<!-- make bench -->"
TABLE_END = "<!-- end -->"


def replace_table(page: Path, lines: list[str]) -> None:
    """Puts a description of this machine and the table between the page's two markers."""
    machine = f"{cores()} cores, {platform.machine()} {platform.system()}"
    table = "\n".join([f"{machine}, Python {platform.python_version()}.", "", *lines])
    before, _, rest = page.read_text().partition(TABLE_START)
    _, _, after = rest.partition(TABLE_END)
    write_text(page, f"{before}{TABLE_START}\n{table}\n{TABLE_END}{after}")


def main() -> None:
    groups = {group.__name__: group for module in MODULES for group in module.GROUPS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    parser.add_argument("--rival", default=".", help="a folder that holds invisible-watermark")
    parser.add_argument("--write", type=Path, help="a page whose table to replace")
    options = parser.parse_args()
    sys.path.append(str(Path(options.rival).absolute()))

    lines = list(HEADING)
    print(*lines, sep="\n")
    for name in options.only:
        # A folder for each group, so that two groups may give their files the same name.
        with TemporaryDirectory() as folder, chdir(folder):
            for ratio in groups[name]():
                lines.append(ratio.row())
                print(lines[-1], flush=True)
    if options.write:
        replace_table(options.write, lines)


if __name__ == "__main__":
    main()
