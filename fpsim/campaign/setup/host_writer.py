"""Calibrates the watermark of each new host, and writes that host's folder."""

import io
import json
import logging
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fpsim.calibration.fit import CalibratedMark, calibrate_mark
from fpsim.calibration.requirements import Requirements
from fpsim.campaign.setup.host_files import HostFile, HostFiles
from fpsim.campaign.setup.variants import VariantPlan, plan_variants
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.adapters import FormatAdapter
from fpsim.campaign.storage.checksums import encode_record, hash_files
from fpsim.campaign.storage.index import write_index
from fpsim.campaign.storage.records import (
    CampaignRecord,
    HostEntry,
    HostFacts,
    HostOptions,
    HostRecord,
    TreatmentRecord,
)
from fpsim.codes import Code
from fpsim.errors import warn, warnings_about
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.support.files import sha256, shown_name
from fpsim.support.logs import about, timed
from fpsim.support.threads import Progress, thread_map

logger = logging.getLogger(__name__)

_STEPS_PER_HOST = 8  # of the progress bar: about as many as the trials that one host takes

HostLoader = Callable[[HostFile], Media]


class _CalibrationProgress:
    """Adds up the progress of hosts that are calibrated side by side."""

    def __init__(self, files: Sequence[HostFile], progress: Progress | None) -> None:
        self._steps = dict.fromkeys(files, 0)
        self._progress = progress

    def count_trial(self, file: HostFile) -> None:
        """The last step is held back, since a host can take more trials than is usual."""
        self._set(file, min(self._steps[file] + 1, _STEPS_PER_HOST - 1))

    def finish(self, file: HostFile) -> None:
        self._set(file, _STEPS_PER_HOST)

    def _set(self, file: HostFile, steps: int) -> None:
        self._steps[file] = steps
        if self._progress:
            self._progress(sum(self._steps.values()), _STEPS_PER_HOST * len(self._steps))


@dataclass(frozen=True)
class HostWriter:
    """Writes new hosts for one campaign.

    Attributes:
        record: The campaign's record, without the new hosts.
        adapter: The campaign's format.
        key: The campaign's key.
        code: The campaign's code.
        recipients: The number of its recipients.
        options: How the new hosts are to be marked.
        load: Decodes a host's file.
    """

    record: CampaignRecord
    adapter: FormatAdapter
    key: Key
    code: Code
    recipients: int
    options: HostOptions
    load: HostLoader

    def write_hosts(
        self, host_files: HostFiles, parent: Path, first_number: int, progress: Progress | None
    ) -> CampaignRecord:
        """Writes a numbered folder in `parent` for each host, and returns the extended record."""
        files = host_files.usable()
        steps = _CalibrationProgress(files, progress)

        def write_or_skip(numbered_file: tuple[int, HostFile]) -> HostEntry | None:
            number, file = numbered_file
            entry = None
            with host_files.skip_on_error(file), about(file.name):
                entry = self._write_host(file, number, parent, partial(steps.count_trial, file))
            steps.finish(file)
            return entry

        results = thread_map(write_or_skip, list(enumerate(files, first_number)))
        host_files.require_usable()
        entries = [entry for entry in results if entry]
        commitment = self.adapter.commitment(self.key, self.record, entries)
        committed = [entry.model_copy(update={"commitment": commitment}) for entry in entries]
        return self.record.model_copy(update={"hosts": [*self.record.hosts, *committed]})

    def _write_host(
        self, file: HostFile, number: int, parent: Path, on_trial: Callable[[], None]
    ) -> HostEntry:
        host = self.load(file)
        basis_key = self.adapter.basis_key(self.key, number)
        medium = medium_of(host)
        with warnings_about(file.given), open(file.path, "rb") as stream:
            medium.warn_of_unread_parts(stream)
            stream.seek(0)
            own_format = medium.own_format(host, stream)
            stream.seek(0)
            tags = medium.read_tags(stream) if self.options.metadata != "none" else None
            _write_trial_copy(host, tags)
        plan = None
        with warnings_about(file.given), timed(logger, "calibrating the watermark"):
            if self.options.variants and medium.variants:
                plan = self._plan_variants(host, number, on_trial)
                mark = plan.mark
            else:
                requirements = self._requirements()
                mark = calibrate_mark(
                    host, self.code, basis_key, requirements, self._colluders, on_trial, own_format
                )
        if plan is None:
            self._warn_of_low_capacity(file, mark)

        folder = parent / str(number)
        with timed(logger, "storing host %d", number):
            facts = self._store_files(file, host, tags, folder)
            variants = plan.store(folder) if plan else None
        record = HostRecord(
            format=self.record.format,
            host=facts,
            embedding=mark.embedding.describe(),
            quality=mark.quality,
            visibility=mark.visibility,
            bears=mark.capacity,
            treatments=[TreatmentRecord(**asdict(result)) for result in mark.treatments],
            own_format_gains=mark.own_format_gains,
            variants=variants,
            files=hash_files(folder),
        )
        record_path = folder / paths.HOST_RECORD
        record_path.write_bytes(encode_record(record))
        return HostEntry(
            number=number,
            name=file.name,
            medium=host.medium,
            record=sha256(record_path),
            options=None if self.options == self.record.options else self.options,
            folder=file.folder,
            variants=variants.code.q if variants else None,
        )

    @property
    def _colluders(self) -> int:
        """The size of the coalition that each watermark must trace."""
        return min(self.code.colluders, self.recipients)

    def _plan_variants(self, host: Media, number: int, on_trial: Callable[[], None]) -> VariantPlan:
        key = self.adapter.segment_code_key(self.key, number)
        return plan_variants(
            host, self.code, self.recipients, key, self.options, self._requirements(), on_trial
        )

    def _warn_of_low_capacity(self, file: HostFile, mark: CalibratedMark) -> None:
        traceable = mark.capacity["lossless"]
        if traceable < self._colluders:
            warn(
                f"{file.name} is expected to trace about {traceable} colluders at this quality, "
                f"not {self._colluders}; ask for fewer, lower the quality, or use a larger host"
            )

    def _requirements(self) -> Requirements:
        options = self.options
        return Requirements(
            style="plain" if options.embedding == "plain" else "perceptual",
            psnr=options.psnr,
            snr=options.snr,
            survive=options.survive,
        )

    def _store_files(
        self, file: HostFile, host: Media, tags: dict[str, Any] | None, folder: Path
    ) -> HostFacts:
        """Writes the original file, what restores its samples, its credits and its index."""
        medium = medium_of(host)
        folder.mkdir(parents=True)
        original = folder / f"original.{host.format.lower()}"
        shutil.copyfile(file.path, original)
        medium_facts = medium.store(host, folder)
        if tags is not None:
            (folder / paths.TAGS).write_text(json.dumps(tags))
        write_index(folder / paths.INDEX, host)
        return HostFacts(
            name=shown_name(file.path.name),
            file=original.name,
            medium=host.medium,
            format=host.format,
            shape=list(host.shape),
            **medium_facts,
        )


def _write_trial_copy(host: Media, tags: dict[str, Any] | None) -> None:
    """Writes the host's start with its credits, so that `embed` meets nothing that is untried."""
    if tags:  # without them, loading the host has tried the format already
        medium = medium_of(host)
        extension = medium.usual_extension(host)
        medium.write_tagged(medium.opening(host), io.BytesIO(), extension, None, tags)
