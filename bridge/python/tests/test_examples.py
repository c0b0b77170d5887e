"""The examples, and the Python blocks of the manual, as a user would run them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BLOCKS = {
    f"{page.name}-{at}": code
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for at, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))
}
# Others are functions for TypeScript to call.
SCRIPTS = [path.name for path in sorted(ROOT.glob("examples/*.py")) if "qmcbridge.connect(" in path.read_text("utf-8")]


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def output(script, folder):
    env = os.environ | {"PYTHONPATH": str(ROOT / "bridge/python"), "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, script], cwd=folder, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_example_agrees(project, name):
    assert re.search(r"\bagree\b", output(f"examples/{name}", project))


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_prints_what_its_comments_say(project, name):
    (project / "block.py").write_text(BLOCKS[name], "utf-8")
    assert output("block.py", project).splitlines() == re.findall(r"# → (.*)", BLOCKS[name])
