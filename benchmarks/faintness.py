"""Marks your own pictures and recordings at `init`'s defaults, and judges that with outside tools.

Butteraugli rates each picture's copy beside its JPEG. ImageMagick and ffmpeg make the everyday
leaks, with a fresh coalition for each. It prints a row for each file.
"""

import argparse
import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from harness import butteraugli
from threadpoolctl import threadpool_limits

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS, COLLUDERS = 500, {"image": 3, "audio": 5}
FFMPEG = "ffmpeg -v error -y"
# Whether one leaker makes it, the command, and the leak's extension.
LEAKS = {
    "image": [
        (False, "convert BLEND -resize '1280x>' -quality 70", "jpg"),
        (False, "convert BLEND -resize 50% -quality 85", "jpg"),
        (False, "convert BLEND -crop 71%x71%+LEFT+TOP +repage -rotate 2 -quality 75", "jpg"),
        (True, "convert BLEND -resize '640x>' -quality 70", "jpg"),
    ],
    "audio": [
        (False, f"{FFMPEG} -i BLEND -b:a 128k", "mp3"),
        (False, f"{FFMPEG} -i BLEND -b:a 96k", "m4a"),
        (True, f"{FFMPEG} -ss START -t 10 -i BLEND", "wav"),
        (True, f"{FFMPEG} -i BLEND -af atempo=1.1", "wav"),
    ],
}


def shell(command: str, folder: Path) -> None:
    subprocess.run(["sh", "-ec", command], cwd=folder, check=True, capture_output=True)


def blended(campaign: fpsim.Campaign, users: list[int], folder: Path) -> str:
    picture = campaign.host.medium == "image"
    copies = [
        issue.file for issue in campaign.embed(users, folder, format="png" if picture else "wav")
    ]
    if len(copies) == 1:
        return copies[0]
    if picture:
        shell(f"convert {' '.join(copies)} -evaluate-sequence mean -depth 8 blend.ppm", folder)
        return "blend.ppm"
    shell(f"sox -R -m {' '.join(copies)} blend.wav", folder)
    return "blend.wav"


def exact_traces(campaign: fpsim.Campaign, folder: Path, rng: np.random.Generator) -> list[bool]:
    host, outcomes = campaign.host, []
    for alone, command, extension in LEAKS[host.medium]:
        users = sorted(rng.choice(USERS, 1 if alone else COLLUDERS[host.medium], False).tolist())
        places = {
            "BLEND": blended(campaign, users, folder),
            "TOP": int(0.29 * host.shape[0] * rng.random()),
            "LEFT": int(0.29 * host.shape[1] * rng.random()),
            "START": max(host.shape[0] / (host.per_second or 1) - 10, 0) * rng.random(),
        }
        for name, value in places.items():
            command = command.replace(name, str(value))
        shell(f"{command} leak.{extension}", folder)
        outcomes.append(campaign.trace(folder / f"leak.{extension}").users == users)
    return outcomes


def visibility(campaign: fpsim.Campaign, folder: Path) -> str:
    host, copy = campaign.host, campaign.mark(0)
    figures = fpsim.quality(host, copy, perceptual=True)
    if host.medium == "audio":
        fpsim.save(host, folder / "host.wav")
        shell(f"{FFMPEG} -i host.wav -b:a 256k host.mp3", folder)
        mp3 = fpsim.quality(
            host, fpsim.load(folder / "host.mp3").cut_to(host.shape), perceptual=True
        )
        return f"SNR {figures['snr']:.1f} | NMR {figures['nmr']:.1f}; MP3 256 {mp3['nmr']:.1f}"
    fpsim.save(host, folder / "host.png")
    scores = [butteraugli(host, copy)]
    for quality in (90, 95):
        shell(f"convert host.png -sampling-factor 1x1 -quality {quality} host.jpg", folder)
        scores.append(butteraugli(host, fpsim.load(folder / "host.jpg")))
    rated = "Butteraugli {:.2f}; JPEG 90 {:.2f}; JPEG 95 {:.2f}".format(*scores)
    return f"PSNR {figures['psnr']:.1f} | {rated}"


def judge(file: Path, seed: int, rounds: int) -> str:
    cv2.setNumThreads(1)
    with TemporaryDirectory() as name, single_threaded(), threadpool_limits(1):
        folder, colluders = Path(name), COLLUDERS[fpsim.load(file).medium]
        campaign = fpsim.Campaign.create(
            folder / "c", file, users=USERS, colluders=colluders, seed=seed
        )
        rng = np.random.default_rng(seed)
        outcomes = np.array([exact_traces(campaign, folder, rng) for _ in range(rounds)])
        margin = min(seen["spare_db"] for seen in campaign.summary()["treatments"])
        exact = ", ".join(map(str, outcomes.sum(axis=0)))
        return f"| {file.name} | {visibility(campaign, folder)} | {margin} | {exact} of {rounds} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--rounds", type=int, default=2, help="of the four leaks, for each file")
    options = parser.parse_args()
    print("| File | Quality, dB | Visibility | Least margin, dB | Exact, for each leak |")
    with ProcessPoolExecutor(cores()) as pool:
        seeds = range(100, 100 + len(options.files))
        for row in pool.map(partial(judge, rounds=options.rounds), options.files, seeds):
            print(row, flush=True)


if __name__ == "__main__":
    main()
