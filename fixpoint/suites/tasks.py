"""One command on one file, as data that JSON can carry, and how it is carried out."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from fixpoint.loading.loading import load_language, split_variants
from fixpoint.support.limits import LimitReached, Limits
from rules.text.errors import FixpointError, InputError, counted
from rules.text.files import source_of
from rules.text.notation import read_value, show_json


class Task(NamedTuple):
    """`suite` tells one suite's tasks from another's. Paths are relative to `folder`."""

    suite: str
    command: str
    folder: str
    file: str
    options: dict[str, Any]
    limits: dict[str, Any]


class Reply(NamedTuple):
    status: str
    text: str
    json: str


def failure(command: str, status: str, cause: object) -> Reply:
    """No answer, with the keys that the command's JSON always has."""
    nothing: dict[str, Any] = {
        "run": {"results": []},
        "prove": {"proved": False, "kept": 0, "goals": [], "dropped": []},
        "analyze": {"result": None, "certified": False, "assertions": []},
    }
    key = "limit" if (command, status) == ("prove", "limit") else "message"
    document = nothing[command] | {"status": status, key: str(cause)}
    return Reply(status, str(cause), show_json(document))


# A worker serves one suite only, so it never holds a language that was edited since.
_language = cache(load_language)


def perform(task: Task) -> Reply:
    options = {**task.options, "limits": Limits(**task.limits)}
    try:
        if split_variants(options.get("language", ""))[0]:
            options["language"] = _language(options["language"])
        if "state_data" in options:
            options["state"] = read_value(source_of(options.pop("state_data"), "state"))
        return COMMANDS[task.command](Path(task.file), **options)
    except LimitReached as limit:
        return failure(task.command, "limit", limit)
    except MemoryError:
        return failure(task.command, "limit", "the machine has no more memory")
    except (InputError, OSError) as error:
        return failure(task.command, "error", error)
    except Exception as error:
        cause = error if isinstance(error, FixpointError) else f"{type(error).__name__}: {error}"
        return failure(task.command, "internal error", cause)


def _run(file: Path, **options: Any) -> Reply:
    from fixpoint.api.run import run
    from fixpoint.concrete.trees import TREE_LINES

    lines = options.pop("tree_lines", TREE_LINES)
    result = run(file, **options)
    explanation = result.explanation.removeprefix("limit: ")
    text = "\n".join(filter(None, (result.text(lines), explanation, result.warning)))
    return Reply(result.status, text, result.to_json(lines))


def _prove(file: Path, **options: Any) -> Reply:
    from fixpoint.api.prove import prove

    result = prove(file, **options)
    brief = "\n".join([counted(len(result.goals), "goal"), *result.warnings])
    text = brief if result.proved else str(result)
    return Reply(result.status, text, result.to_json())


def _analyze(file: Path, **options: Any) -> Reply:
    from fixpoint.api.analyze import analyze
    from fixpoint.reports.analyses import check_lines, verdict_text

    result = analyze(file, **options)
    verdicts = {assertion.verdict for assertion in result.assertions}
    worst = next((word for word in ("violated", "unknown", "proved") if word in verdicts), "ok")
    lines = [verdict_text(a) for a in result.assertions if a.verdict != "proved"]
    if result.limit:
        lines.append(str(result.limit))
    elif not lines:
        lines = [counted(len(result.assertions), "assertion") if verdicts else str(result.result)]
    lines += [line for check in result.checks if not check.proved for line in check_lines(check)]
    lines += [result.warning] if result.warning else []
    return Reply("limit" if result.limit else worst, "\n".join(lines), result.to_json())


COMMANDS = {"run": _run, "prove": _prove, "analyze": _analyze}
