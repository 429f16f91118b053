import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of outside networks and reference flows, which the project may not hold."""
    folder = os.environ.get("SUEFLOW_DATA")
    if not folder:
        pytest.skip("SUEFLOW_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[1]
