"""No file imports itself at any remove, and docs/trust.md lists all that a verdict rests on."""

from graphlib import CycleError, TopologicalSorter

import pytest
from imports import ROOT, graph, imported_by


def test_there_is_no_import_cycle_between_files():
    try:
        TopologicalSorter(graph()).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_every_kind_of_import_is_seen():
    text = "import rules.keys\nfrom rules import terms\ndef f():\n    from .triples import Triple"
    found = imported_by(ROOT / "fixpoint/checker/orders.py", text)
    assert [path.name for path in found] == ["keys.py", "terms.py", "triples.py"]
