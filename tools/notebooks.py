"""Make `nbdev-test` call the test functions that a notebook defines, and give each notebook a process of its own.

Left to itself, nbdev only runs cells, and its workers carry one notebook's imports and settings into the next.
"""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import nbdev.test
from execnb.shell import CaptureShell

from tools import ROOT
from tools.export import PACKAGE, TESTS, export_afresh, tests_of

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
Outcome = tuple[bool, float]  # whether a notebook passed, and its seconds


def _shell(*arguments: Any, **options: Any) -> CaptureShell:
    """nbdev's shell, with outputs fit to store: pictures of ordinary size, and no widget that needs a live kernel."""
    shell = CaptureShell(*arguments, mpl_format="png", **options)
    format_all = shell.display_formatter.format

    def format_for_storing(*shown: Any, **choices: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, metadata = format_all(*shown, **choices)
        return {kind: value for kind, value in data.items() if kind != WIDGET_VIEW}, metadata

    shell.display_formatter.format = format_for_storing
    return shell


def _run_cells(notebook: Path, **options: Any) -> Outcome:
    nbdev.test.CaptureShell = _shell
    return nbdev.test.test_nb(notebook, **options)


def _tests_pass(notebooks: list[Path], n_workers: int) -> bool:
    """Run pytest on the notebooks as they are now, in a scratch copy of the project if they are not yet exported."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder) if export_afresh(Path(folder)) else ROOT
        if root != ROOT:
            shutil.copytree(ROOT / PACKAGE, root / PACKAGE, ignore=shutil.ignore_patterns("*.py"), dirs_exist_ok=True)
            shutil.copytree(
                ROOT / "tests", root / "tests", ignore=shutil.ignore_patterns(TESTS.name), dirs_exist_ok=True
            )
            shutil.copytree(ROOT / "evidence/results", root / "evidence/results")
        wanted = [tests_of(notebook.relative_to(ROOT)) for notebook in notebooks]
        tests = [path for path in wanted if (root / path).exists()]
        command = [sys.executable, "-m", "pytest", "-q", "-n", str(n_workers), "--dist", "loadfile", *map(str, tests)]
        return (
            not tests or subprocess.run(command, cwd=root, env=os.environ | {"PYTHONPATH": str(root)}).returncode == 0
        )


def _run_notebooks(_: Any, notebooks: list[Path], n_workers: int, pause: float, **options: Any) -> list[Outcome]:
    """Stands in for nbdev's parallel map of `test_nb`."""
    options.pop("method", None)
    context = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
    context.set_forkserver_preload(["tools.preload"])
    with ProcessPoolExecutor(max(n_workers, 1), context, max_tasks_per_child=1) as pool:
        outcomes = list(pool.map(partial(_run_cells, **options), notebooks))
    ran = all(passed for passed, _ in outcomes)
    if ran and not os.environ.get("CELLS_ONLY") and not _tests_pass([path.resolve() for path in notebooks], n_workers):
        sys.exit("The cells ran, but the test functions named above failed.")
    return outcomes


def extend_nbdev_test(_cells: list[Any]) -> None:
    """nbdev calls this before it runs any notebook. With CELLS_ONLY set, the test functions are left to the caller."""
    nbdev.test.parallel = _run_notebooks
