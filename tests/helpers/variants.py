"""A small campaign whose video is in variants, and a web server for its stream."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fpsim

USERS = 30
SEGMENTS = 25
VARIANTS = 8


def create_film_campaign():
    """The folder `c`, of the sample's 5 s with sound, and the first five users' copies in `out`."""
    campaign = fpsim.Campaign.create(
        "c",
        "sample:screener",
        users=USERS,
        colluders=2,
        variants=VARIANTS,
        segment=5 / SEGMENTS,
        psnr=42,
        snr=25,
        seed=1,
    )
    campaign.embed(range(5), "out")


def variants_read(cli, suspect, campaign="c"):
    """For each segment that a file shows, by its number, the variant that `trace` read there."""
    (piece,) = cli.json("trace", campaign, suspect)["pieces"]
    return {reading["segment"]: reading["variant"] for reading in piece["segments"]}


def word_of(user, campaign="c"):
    return dict(enumerate(fpsim.Campaign(campaign).code[user].tolist()))


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def served(folder):
    """Yields the address of a static web server on this machine's loopback."""
    handler = partial(_QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
