from pathlib import Path

import pytest
from helpers.experiments import write_picture_experiment


@pytest.fixture
def config(cli, prepared):
    """The file e.toml, which holds `PICTURE_CONFIG`, beside its host in the working directory."""
    prepared.copy(write_picture_experiment)
    return Path("e.toml")
