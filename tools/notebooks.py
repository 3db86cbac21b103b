"""Run notebooks from top to bottom, and check that the committed ones are executed, small and clean."""

import argparse
import os
import re
import sys
import time
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from tools.export import ROOT, notebook_paths

METADATA = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
MAX_BYTES = 700_000
LOCAL_PATH = re.compile(r"(?<![\w.])/(home|Users|root|tmp|work|opt|var)/")
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def _clean(notebook: nbformat.NotebookNode) -> None:
    """Drop what differs from run to run, and widget views, which are dead without their kernel."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = nbformat.from_dict({})
        for output in list(cell.get("outputs", [])):
            data = output.get("data", {})
            if data.pop(WIDGET_VIEW, None) and "text/html" not in data:  # no still picture, as with a progress bar
                cell.outputs.remove(output)


def _faults(path: Path) -> list[str]:
    """What makes the stored notebook unfit to commit."""
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    faults = {
        "has cells that were not run": any(cell.execution_count is None for cell in code),
        "has stray metadata": notebook.metadata != METADATA or any(cell.metadata for cell in notebook.cells),
        "shows a local path": any(LOCAL_PATH.search(_text(output)) for cell in code for output in cell.outputs),
        f"is larger than {MAX_BYTES:,} bytes": path.stat().st_size > MAX_BYTES,
    }
    return [fault for fault, found in faults.items() if found]


def _text(output: nbformat.NotebookNode) -> str:
    shown = [value for kind, value in output.get("data", {}).items() if kind.startswith("text/")]
    return output.get("text", "") + "".join(shown)


def _run(path: Path, save: bool) -> bool:
    """Execute one notebook, report on it, and say whether all is well."""
    started = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=600,
        kernel_name="python3",
        record_timing=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": path.parent}},
    )
    try:
        client.execute()
    except CellExecutionError as error:
        faults = [f"failed:\n{error}"]
    else:
        if save:
            _clean(notebook)
            nbformat.write(notebook, path)
        faults = _faults(path)
    print(f"{path.relative_to(ROOT)} ({time.perf_counter() - started:.0f} s) {'; '.join(faults) or 'ok'}", flush=True)
    return not faults


def main() -> None:
    """Run the named notebooks, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--save", action="store_true", help="store the outputs in the notebooks")
    arguments = parser.parse_args()
    # The kernel is found as `python`, which must be this environment's.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    paths = [path.resolve() for path in arguments.paths] or notebook_paths()
    passed = Parallel(n_jobs=min(len(paths), os.cpu_count() or 1, 4), batch_size=1)(
        delayed(_run)(path, arguments.save) for path in paths
    )
    print(f"notebooks: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
