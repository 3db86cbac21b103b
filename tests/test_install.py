"""The package works once installed, away from the checkout. These tests download packages: `make test-install`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ncpng_nb

pytestmark = [pytest.mark.install, pytest.mark.filterwarnings("ignore:Heavy skew")]
ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(requirement, folder):
    """A new environment with only this requirement. Returns its folder of scripts."""
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--quiet", requirement, cwd=folder)
    return scripts


def check_demo(scripts, folder, **variables):
    """Run the demo, check its results, and return what it printed on standard error."""
    done = run(scripts / "ncpng", "demo", "--out", "out", cwd=folder, **variables)
    assert "Traceback" not in done.stderr
    assert all((folder / "out" / name).stat().st_size for name in ("network.png", "posterior.npz", "report.html"))
    found = pd.read_csv(folder / "out/edges.csv", index_col=["from", "to"])["probability"]
    expected = ncpng_nb.BayesianDAG().fit(ncpng_nb.load_sachs()).posterior_.edge_probabilities.stack()
    assert len(found) == 110 and (found - expected[found.index]).abs().max() < 1e-4
    return done.stderr


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # `build` makes the wheel from the source archive, so a file missing from either is noticed.
    run(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT, cwd=folder)
    return install(next((folder / "dist").glob("*.whl")), folder)


def test_a_wheel_runs_the_demo_and_has_its_data(from_wheel, tmp_path):
    check_demo(from_wheel, tmp_path)
    script = "import ncpng_nb as n; [getattr(n, name) for name in n.__all__]; n.load_gse7390(); print(n.__file__)"
    assert Path(run(from_wheel / "python", "-c", script, cwd=tmp_path).stdout.strip()).is_relative_to(from_wheel.parent)


def test_a_wheel_leaves_out_the_evidence_and_the_tools(from_wheel):
    package = next(from_wheel.parent.glob("**/site-packages/ncpng_nb"))
    assert not (package / "studies").exists() and not package.with_name("evidence").exists()
    assert not package.with_name("tools").exists()


def test_a_git_url_runs_the_demo(tmp_path):
    check_demo(install(f"git+{ROOT.as_uri()}", tmp_path), tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX file modes")
def test_a_read_only_install_with_no_home_runs_the_demo(from_wheel, tmp_path):
    package = next(from_wheel.parent.glob("lib/*/site-packages/ncpng_nb"))
    for cache in list(package.rglob("__pycache__")):
        shutil.rmtree(cache)
    folders = [package, *(path for path in package.rglob("*") if path.is_dir())]
    # File modes do not stop root, but a file in the place of each cache folder stops anyone.
    for folder in folders:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)
    nowhere = tmp_path / "not a folder"
    nowhere.touch()
    try:
        homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], str(nowhere))
        errors = check_demo(from_wheel, tmp_path, **homes).splitlines()
        assert [line.startswith("Warning: ") for line in errors if "NUMBA_CACHE_DIR" in line] == [True]
    finally:
        for folder in folders:
            folder.chmod(0o755)
            (folder / "__pycache__").unlink()
