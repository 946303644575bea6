"""Chooses the channel for a host and an [embedding] table.

A worker gets one batch at a time, so what its batches share is cached in the process. `run_id` is
there only to keep one run from another's entries, since a plugin may have changed between them.
"""

import io
import json
from functools import lru_cache

import numpy as np

from fpsim.attacks import process
from fpsim.codes import Code
from fpsim.errors import require
from fpsim.experiments.channels.base import Channel
from fpsim.experiments.channels.registered import RegisteredChannel
from fpsim.experiments.channels.signal import SignalChannel
from fpsim.experiments.channels.spread_spectrum import (
    SpreadSpectrumChannel,
    calibrate,
    room_before_calibration,
)
from fpsim.experiments.channels.variants import (
    VariantChannel,
    calibrate_for_variants,
    segment_starts,
)
from fpsim.experiments.config import EmbeddingConfig, HostConfig
from fpsim.experiments.input_files import InputFile
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.files import decode


@lru_cache(8)
def open_host(file: InputFile, config: HostConfig, run_id: str) -> Media:
    """Decodes a host and applies the chain `prepare`. It refuses a host too flat to mark."""
    host = decode(io.BytesIO(file.data), file.name, whole=True)
    if config.mono:
        host = host.mono()
    host = process(host, config.prepare, rng=np.random.default_rng(0))  # the same in every worker
    medium_of(host).require_detail(host)
    return host


@lru_cache(16)
def open_channel(
    file: InputFile | None,
    host: HostConfig,
    embedding: EmbeddingConfig,
    calibrated: str | None,
    run_id: str,
) -> Channel:
    """The channel through that file, or the signal host if there is none.

    `calibrated` is the JSON of what `calibrate_host` gave, if the watermark needs that.
    """
    if file is None:
        require(
            not embedding.is_registered and embedding.kind != "calibrated",
            f"the {embedding.kind} watermark needs a picture, a recording or a video; "
            "change host.files",
        )
        return SignalChannel(host.samples, embedding)
    media = open_host(file, host, run_id)
    if embedding.is_registered:
        return RegisteredChannel(media, embedding)
    if embedding.kind == "variants":
        assert calibrated
        return VariantChannel(media, embedding, json.loads(calibrated))
    return SpreadSpectrumChannel(media, embedding, json.loads(calibrated) if calibrated else None)


def calibrated_room(host: Media, embedding: EmbeddingConfig) -> int:
    """The room of a channel that can only be opened once it has been calibrated for a code."""
    if embedding.kind == "variants":
        return len(segment_starts(host, embedding)) - 1
    return room_before_calibration(host)


def calibrate_host(host: Media, code: Code, embedding: EmbeddingConfig) -> str:
    """The JSON of the watermark that `init` would choose. This takes seconds."""
    if embedding.kind == "variants":
        return json.dumps(calibrate_for_variants(host, code, embedding))
    return json.dumps(calibrate(host, code, embedding))
