import os
import subprocess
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


@pytest.fixture
def serve(tmp_path):
    """Starts `qmcbridge serve` in tmp_path, and gives the process with its endpoint."""
    started = []

    def start(*arguments):
        command = ["node", os.environ["QMCBRIDGE_CLI"], "serve", "--attached", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        started.append(process)
        return process, process.stdout.readline().strip()

    yield start
    for process in started:
        process.communicate(timeout=20)
