"""Each fixture puts a copy of a campaign, called `c`, in the test's working directory."""

import pytest
from helpers.campaign_folders import build_four_hosts, build_one_host, build_tiles


@pytest.fixture
def one_host(cli, prepared):
    prepared.copy(build_one_host)


@pytest.fixture
def four_hosts(cli, prepared):
    prepared.copy(build_four_hosts)


@pytest.fixture
def tiles(cli, prepared):
    prepared.copy(build_tiles)
