import pytest


@pytest.fixture
def no_overflow_check(monkeypatch):
    """C's second analysis, of overflow, has tests of its own."""
    monkeypatch.setattr("fixpoint.api.analyze.checks", lambda *_: [])
