"""A Datalog engine for skeletal semantics. The public API is what `__all__` lists."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from fixpoint.support.packages import claim_packages

if TYPE_CHECKING:
    from fixpoint.api.analyze import AnalysisResult, analyze
    from fixpoint.api.audit import AuditResult, audit
    from fixpoint.api.check import CheckResult, check
    from fixpoint.api.constraints import ConstraintsResult, constraints
    from fixpoint.api.explore import Exploration, explore
    from fixpoint.api.new import NewResult, new
    from fixpoint.api.prove import ProofResult, prove
    from fixpoint.api.query import Answers, datalog, query
    from fixpoint.api.rules import RulesResult, rules
    from fixpoint.api.run import RunResult, run
    from fixpoint.api.test import TestResult, test
    from fixpoint.loading.abstraction import Abstraction
    from fixpoint.loading.language import Language, Program
    from fixpoint.loading.loading import define_language, load_language, parse
    from fixpoint.suites.results import SuiteResult
    from fixpoint.suites.suite import suite
    from fixpoint.support.limits import LimitReached, Limits
    from fixpoint.symbolic.inputs import any_integer
    from rules.datalog.pitfalls import QueryWarning
    from rules.terms import Term
    from rules.text.errors import FixpointError, InputError
else:
    # Names are imported on first use, so that a command loads only what it needs.
    _HOMES = {
        "fixpoint.api.analyze": ("AnalysisResult", "analyze"),
        "fixpoint.api.audit": ("AuditResult", "audit"),
        "fixpoint.api.check": ("CheckResult", "check"),
        "fixpoint.api.constraints": ("ConstraintsResult", "constraints"),
        "fixpoint.api.explore": ("Exploration", "explore"),
        "fixpoint.api.new": ("NewResult", "new"),
        "fixpoint.api.prove": ("ProofResult", "prove"),
        "fixpoint.api.query": ("Answers", "datalog", "query"),
        "fixpoint.api.rules": ("RulesResult", "rules"),
        "fixpoint.api.run": ("RunResult", "run"),
        "fixpoint.api.test": ("TestResult", "test"),
        "fixpoint.loading.abstraction": ("Abstraction",),
        "fixpoint.loading.language": ("Language", "Program"),
        "fixpoint.loading.loading": ("define_language", "load_language", "parse"),
        "fixpoint.suites.results": ("SuiteResult",),
        "fixpoint.suites.suite": ("suite",),
        "fixpoint.support.limits": ("LimitReached", "Limits"),
        "fixpoint.symbolic.inputs": ("any_integer",),
        "rules.datalog.pitfalls": ("QueryWarning",),
        "rules.text.errors": ("FixpointError", "InputError"),
        "rules.terms": ("Term",),
    }

    def __getattr__(name: str) -> object:
        if name == "iterations":
            return import_module("fixpoint.iterations")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module 'fixpoint' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


claim_packages()

__all__ = [
    "Abstraction",
    "AnalysisResult",
    "Answers",
    "AuditResult",
    "CheckResult",
    "ConstraintsResult",
    "Exploration",
    "FixpointError",
    "InputError",
    "Language",
    "LimitReached",
    "Limits",
    "NewResult",
    "Program",
    "ProofResult",
    "QueryWarning",
    "RulesResult",
    "RunResult",
    "SuiteResult",
    "Term",
    "TestResult",
    "analyze",
    "any_integer",
    "audit",
    "check",
    "constraints",
    "datalog",
    "define_language",
    "explore",
    "load_language",
    "new",
    "parse",
    "prove",
    "query",
    "rules",
    "run",
    "suite",
    "test",
]
