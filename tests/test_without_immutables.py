"""Where `immutables` cannot be installed, results are the same."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
# It fails unless the run has written to the map that stands in.
SCRIPT = """
import sys
sys.modules["immutables"] = None
from fixpoint.cli.main import execute
from rules.persistent_map import Map

writes, write = [], Map.set
Map.set = lambda *arguments: writes.append(1) or write(*arguments)
sys.exit(execute(sys.argv[1:]) or (0 if writes else "the map was not used"))
"""


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", EXAMPLES / "effects.xwhile", "--state", "{input: [3, 4, 5]}"],
        ["run", EXAMPLES / "fibonacci.while", "--tree"],
        ["run", "-l", EXAMPLES / "choice", EXAMPLES / "choice" / "dice.choice"],
    ],
)
def test_same_output(cli, arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    assert subprocess.check_output(command, encoding="utf-8") == cli(*arguments).out
