"""Issuing copies on a Dask cluster whose workers die, or cannot delete an open file."""

import asyncio
import shutil
from pathlib import Path

import pytest
from helpers.campaign_folders import files_in

import fpsim
from fpsim.campaign.issuing import executors
from fpsim.campaign.issuing.copy_specs import choose_copy_specs

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # which Dask brings


def test_all_copies_are_made_although_the_only_worker_dies(tiles, monkeypatch):
    monkeypatch.setattr(executors, "_COPIES_PER_CORE", 4)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(1, 1, processes=False, **options) as cluster:

        def replace_the_worker(done, total):
            if done == 4:
                for workers in (0, 1):
                    cluster.scale(workers)
                    cluster.sync(cluster._correct_state)
                cluster.sync(asyncio.sleep, 0.2)

        campaign = fpsim.Campaign("c")
        address = cluster.scheduler_address
        campaign.embed(None, "out", hosts="cat", scheduler=address, progress=replace_the_worker)
    assert len(files_in("out")) == len(campaign.manifest()) == 12
    assert campaign.trace("out/11/cat.png").users == [11]


def test_a_worker_closes_every_file_before_it_deletes_its_folder(cli, monkeypatch):
    fpsim.attack(["sample:screener"], "host.mp4", then="trim:-1,resize:0.3")
    cli("init c --host host.mp4 --host sample:loop_tabla --users 2 --colluders 1 --psnr 40 --snr 30")  # fmt: skip
    real_rmtree = shutil.rmtree
    still_open = []

    def remove_as_windows_would(folder, *arguments, **options):
        process = psutil.Process()
        paths = [file.path for file in process.open_files() + process.memory_maps()]
        still_open.append([path for path in paths if Path(path).is_relative_to(folder)])
        real_rmtree(folder, *arguments, **options)

    storage = fpsim.Campaign("c").storage
    specs = choose_copy_specs(storage, storage.entries, None, None)
    monkeypatch.setattr(shutil, "rmtree", remove_as_windows_would)
    for spec in specs:
        paths = storage.files_for_marking(spec.entry)
        files = {str(path.relative_to("c")): path.read_bytes() for path in paths}
        assert executors._make_copy_on_worker(files, storage.code[1], spec, fpsim.__version__)
    assert len(still_open) >= 2
    assert not any(still_open)
