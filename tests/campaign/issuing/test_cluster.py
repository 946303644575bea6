"""Issuing copies on a Dask cluster whose workers die, or cannot delete an open file."""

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
    dead_workers = []
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **options
    ) as cluster:

        def replace_the_worker(done, total):
            if done == 4:
                (worker,) = cluster.workers.values()
                cluster.sync(worker.close)  # with the host's files that it was sent
                cluster.scale(2)
                dead_workers.append(worker)

        campaign = fpsim.Campaign("c")
        address = cluster.scheduler_address
        campaign.embed(None, "out", hosts="cat", scheduler=address, progress=replace_the_worker)
    assert len(dead_workers) == 1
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
