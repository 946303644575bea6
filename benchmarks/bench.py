"""Measures every ratio in one run, and prints them as a table. `make bench` calls this."""

import argparse
import platform
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import growth
import releases
import sight
import sound
import speed
import video

from fpsim.support.files import write_text
from fpsim.support.threads import cores

START, END = "<!-- make bench -->", "<!-- end -->"
HEADING = ["| Work | Measured | Baseline | Measured | Ratio | Target |", "|---" * 6 + "|"]


def main() -> None:
    modules = (speed, sound, sight, releases, video, growth)
    groups = {group.__name__: group for module in modules for group in module.ALL}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    parser.add_argument("--rival", default=".", help="a folder that holds invisible-watermark")
    parser.add_argument("--write", type=Path, help="a page whose table to replace")
    options = parser.parse_args()
    sys.path.append(str(Path(options.rival).absolute()))

    lines = list(HEADING)
    print(*lines, sep="\n")
    with TemporaryDirectory() as folder, chdir(folder):
        for name in options.only:
            for ratio in groups[name]():
                lines.append(ratio.row())
                print(lines[-1], flush=True)
    if options.write:
        machine = f"{cores()} cores, {platform.machine()} {platform.system()}"
        table = "\n".join([f"{machine}, Python {platform.python_version()}.", "", *lines])
        before, _, rest = options.write.read_text().partition(START)
        write_text(options.write, f"{before}{START}\n{table}\n{END}{rest.partition(END)[2]}")


if __name__ == "__main__":
    main()
