"""No file imports itself at any remove, and docs/trust.md lists all that a verdict rests on."""

import re
from graphlib import CycleError, TopologicalSorter

import pytest
from imports import PACKAGES, ROOT, graph, imported_by, reached


def test_there_is_no_import_cycle_between_files():
    try:
        TopologicalSorter(graph()).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_every_kind_of_import_is_seen():
    text = "import rules.keys\nfrom rules import terms\ndef f():\n    from .triples import Triple"
    found = imported_by(ROOT / "fixpoint/checker/orders.py", text)
    assert [path.name for path in found] == ["keys.py", "terms.py", "triples.py"]


def listed(heading):
    """The paths in the first column of the tables under a heading of docs/trust.md."""
    page = (ROOT / "docs" / "trust.md").read_text("utf-8")
    paths = []
    for cell in re.findall(r"^\|(.*?)\|", page.split(f"## {heading}")[1].split("\n## ")[0], re.M):
        folder = ""
        for path, opens in re.findall(r"`([\w/]+(?:/|\.py))`(:?)", cell):
            folder = path if opens else folder
            paths += [] if opens else [path if path.startswith(PACKAGES) else folder + path]
    return tuple(paths)


def files_in(paths):
    return {file for file in graph() if file.startswith(paths)}


TRUSTED, UNTRUSTED = listed("What must be trusted"), listed("What need not be trusted")


def test_every_path_on_the_page_of_trust_exists_and_is_on_one_side():
    assert [path for path in TRUSTED + UNTRUSTED if not files_in((path,))] == []
    assert files_in(TRUSTED) & files_in(UNTRUSTED) == set()


def test_all_that_a_trusted_file_imports_is_on_the_page():
    imported = {other for file in files_in(TRUSTED) for other in graph()[file]}
    missing = imported - files_in(TRUSTED + UNTRUSTED)
    assert sorted(file for file in missing if not file.endswith("/__init__.py")) == []


def test_the_checker_is_trusted_whole_and_imports_no_search():
    checker = files_in(("fixpoint/checker/",)) - {"fixpoint/checker/__init__.py"}
    assert sorted(checker - files_in(TRUSTED)) == []
    assert reached(checker) & files_in(("fixpoint/search/", "fixpoint/proofs/")) == set()


def test_the_checker_of_hand_written_domains_is_as_short_as_the_page_says():
    entries = ["fixpoint/checker/least_fixpoint.py", "fixpoint/checker/assertions.py"]
    own = reached(entries) & files_in(("fixpoint/checker/",))
    assert 1000 < sum(len((ROOT / file).read_text("utf-8").splitlines()) for file in own) < 1500


def test_the_files_that_the_page_of_architecture_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"`((?:fixpoint|rules|lattices|tests)/[\w/.]*)`", page)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
