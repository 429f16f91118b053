import os
import sys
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


_STATUS = pytest.StashKey[int]()


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[_STATUS] = int(exitstatus)


@pytest.hookimpl(tryfirst=True)
def pytest_unconfigure(config):
    """Leave with pytest's status: Qt objects that Python frees after QGIS has ended can crash."""
    if "qgis.core" in sys.modules and _STATUS in config.stash:
        sys.stdout.flush()
        os._exit(config.stash[_STATUS])
