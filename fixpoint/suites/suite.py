"""`suite`: one command on many files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any
from uuid import uuid4

from fixpoint.api.integers import read_integers
from fixpoint.loading.language import Language, frozen
from fixpoint.loading.loading import load_language, split_variants
from fixpoint.suites import supervision
from fixpoint.suites.finding import find_files
from fixpoint.suites.results import FileResult, SuiteResult
from fixpoint.suites.tasks import Reply, Task, failure
from fixpoint.support.limits import Limits
from rules.text.errors import InputError, suggestion
from rules.text.notation import show

PathLike = str | os.PathLike[str]

# The options that mean the same for every file.
_OPTIONS = {
    "run": ("language", "state", "tree", "tree_lines", "engine", "all_paths", "integers"),
    "prove": ("language", "domain", "exact", "split"),
    "analyze": ("language", "state", "domain", "split", "max_parts", "path_sensitive"),
}


def _plain(command: str, options: dict[str, Any]) -> dict[str, Any]:
    """Options as data for another process. What would fail for every file fails here, once."""
    if command not in _OPTIONS:
        raise InputError(f"a suite's command is one of {', '.join(_OPTIONS)}, not {command}")
    known, plain = _OPTIONS[command], {k: v for k, v in options.items() if v is not None}
    if "integers" in plain:
        plain["integers"] = read_integers(plain["integers"])
    for name, value in plain.items():
        if name not in known:
            raise InputError(f"a suite of {command} has no option {name}{suggestion(name, known)}")
        if name not in ("language", "state", "integers") and not isinstance(value, (str, int)):
            raise InputError(f"{name} cannot be a {type(value).__name__}")
    if isinstance(language := plain.get("language"), Language):
        if language.path is None:
            raise InputError("the workers load a language from its file, and this one has none")
        plain["language"] = "+".join([os.fspath(language.path), *sorted(language.variants)])
    elif language:
        if split_variants(language)[0]:
            load_language(language)
        plain["language"] = language if isinstance(language, str) else os.path.join(".", language)
    if not isinstance(plain.get("state", ""), str):
        plain["state_data"] = show(frozen(plain.pop("state")))
    return plain


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Suite:
    command: str
    files: list[Path]
    options: dict[str, Any]
    limits: Limits

    @staticmethod
    def of(
        command: str, paths: Iterable[PathLike], options: dict[str, Any], limits: Limits
    ) -> Suite:
        plain = _plain(command, options)
        return Suite(command, find_files(command, paths, plain.get("language")), plain, limits)

    def results(
        self,
        executor: Executor | None = None,
        jobs: int | None = None,
        advance: Callable[[], object] = lambda: None,
    ) -> Generator[FileResult]:
        """In the order of the files. `advance` is called as each one ends, in whatever order."""
        name, folder = uuid4().hex, os.getcwd()
        done: SimpleQueue[tuple[int, Executor, Future[Reply]]] = SimpleQueue()
        pending: dict[int, Future[Reply]] = {}
        replies: dict[int, Reply] = {}
        local = ThreadPoolExecutor(jobs or _cores())

        def submit(index: int, pool: Executor) -> None:
            file, limits = str(self.files[index]), vars(self.limits)
            task = Task(name, self.command, folder, file, self.options, limits)
            try:
                pending[index] = pool.submit(supervision.supervised, task)
            except BrokenExecutor as error:
                pending[index] = Future()
                pending[index].set_exception(error)
            pending[index].add_done_callback(lambda future: done.put((index, pool, future)))

        try:
            for index in range(len(self.files)):
                submit(index, executor or local)
            warned = False
            for turn, file in enumerate(self.files):
                while turn not in replies:
                    index, pool, future = done.get()
                    error = "it was cancelled" if future.cancelled() else future.exception()
                    del pending[index]
                    if error is None or pool is local:
                        lost = error is not None
                        replies[index] = (
                            failure(self.command, "crashed", error) if lost else future.result()
                        )
                        advance()
                        continue
                    if not warned:
                        warned = True
                        lament = f"the executor lost a file ({error!r}); such files are run here"
                        warnings.warn(lament, RuntimeWarning, stacklevel=3)
                    submit(index, local)
                yield FileResult(file, *replies.pop(turn))
        finally:
            supervision.end(name)
            for future in pending.values():
                future.cancel()
            local.shutdown()
            supervision.end(name)


def suite(
    command: str,
    paths: PathLike | Iterable[PathLike],
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    limits: Limits | None = None,
    **options: Any,
) -> SuiteResult:
    """Apply "run", "prove" or "analyze" to files and folders, with that function's `options`.

    The files go to `executor`, or else to `jobs` processes here. `limits` hold for each file.
    """
    if jobs is not None and executor is not None:
        raise InputError("give jobs or an executor, not both")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    given = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    planned = Suite.of(command, given, options, limits or Limits())
    with closing(planned.results(executor, jobs)) as results:
        return SuiteResult(tuple(results))
