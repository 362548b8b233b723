"""The notebooks run, and the outputs that are stored in them are what they give today.

With UPDATE_NOTEBOOKS=1 the test stores the new outputs instead.
"""

import json
import os
import sys
from copy import deepcopy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that is this interpreter, whatever kernels the user has."""
    folder = tmp_path / "kernels" / "tested"
    folder.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "tested", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    return folder.name


def test_there_are_five():
    assert len(NOTEBOOKS) == 5


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_gives_its_stored_outputs(path, kernel, tmp_path):
    stored = nbformat.read(path, as_version=4)
    fresh = deepcopy(stored)
    client = NotebookClient(
        fresh, kernel_name=kernel, timeout=300, record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=tmp_path)
    if os.environ.get("UPDATE_NOTEBOOKS"):
        stored.cells = fresh.cells
        nbformat.write(stored, path)
    for old, new in zip(stored.cells, fresh.cells, strict=True):
        assert old.get("outputs") == new.get("outputs"), f"set UPDATE_NOTEBOOKS=1:\n{old.source}"
    assert str(path.parents[1] / "fixpoint") not in nbformat.writes(stored)
    assert sum(bool(cell.get("outputs")) for cell in stored.cells) >= 4
