import os
from pathlib import Path

import pytest

import qmcbridge

REPOSITORY = Path(__file__).resolve().parents[3]
os.environ["QMCBRIDGE_CLI"] = str(REPOSITORY / "dist/bin/qmcbridge.js")


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def bridge():
    with qmcbridge.connect() as connected:
        yield connected
