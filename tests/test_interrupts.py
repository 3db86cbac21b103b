"""A terminal's Ctrl-C reaches a whole process group, workers included."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")

# The child leads a session of its own, so its signals reach only itself and its workers.
PRELUDE = """
import json, os, signal, sys, time, warnings
import joblib
from ncpng_nb.inference.runs.run_loop import Runner, RunSettings

signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")
backend, leader = sys.argv[1], os.getpid()
assert os.getpgrp() == leader
if backend == "dask":
    from dask.distributed import Client, LocalCluster
    client = Client(LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None))
joblib.parallel_config(backend=backend)

def press():
    os.killpg(leader, signal.SIGINT)

def finish(*answer):
    print(json.dumps(answer), flush=True)
    os._exit(0)
"""

# The outcome is sampled first. The graph's sampler then starts after the workers were signalled.
FIT = """
import ncpng_nb as ncp
from ncpng_nb.api.learn import learn
from ncpng_nb.data.outcome_classes import Outcome
X = ncp.simulate(80, 6, n_edges=6, random_state=0).data
y, kind, real_map, rounds = X.pop("X6") > 0, sys.argv[2], Runner.map, []
if kind == "latent":
    X.iloc[:10, 0] = float("nan")

def busy(chain, *shared):
    if os.getpid() != leader:
        if chain[0] == 0:
            press()
        time.sleep(600)
    return shared[0](chain[1], *shared[1:])

def pressing_map(runner, function, chains, *shared):
    rounds.append(function)
    if len(rounds) == 4:
        return real_map(runner, busy, enumerate(chains), function, *shared)
    return real_map(runner, function, chains, *shared)

def quiet_map(runner, *arguments):
    rounds.append(None)
    if len(rounds) == 4:
        signal.raise_signal(signal.SIGINT)
    return real_map(runner, *arguments)

def fit(n_jobs):
    settings = {"method": "mcmc", "tolerance": 1e-3, "n_chains": 2, "n_jobs": n_jobs, "random_state": 0, "check": False}
    post = learn(X, outcome=Outcome(y) if kind == "outcome" else None, **settings)
    return post.message, post.skeleton_probabilities.to_numpy().tolist()

Runner.map = quiet_map
expected = fit(1)
Runner.map, rounds = pressing_map, []
finish(expected, fit(2))
"""

ROUNDS = """
import threading

def double(chain, slow):
    if slow and os.getpid() != leader:
        time.sleep(600)
    return 2 * chain

with Runner(RunSettings(n_jobs=2), "test", 1) as runner:
    if sys.argv[2] == "idle":
        runner.map(double, [1, 2], False)
        press()
    else:
        threading.Timer(0.1, press).start()
    doubled = runner.map(double, [1, 2], True)
    try:
        runner.map(lambda _: signal.raise_signal(signal.SIGINT) or time.sleep(1), [1])
    except KeyboardInterrupt:
        finish(doubled, runner.stopped)
"""


def answer_of(script, folder, *arguments):
    command = [sys.executable, "-c", PRELUDE + script, *arguments]
    with open(folder / "out", "w") as out, open(folder / "errors", "w") as errors:
        child = subprocess.Popen(command, stdout=out, stderr=errors, start_new_session=True)
    try:
        assert child.wait(timeout=600) == 0, (folder / "errors").read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGTERM)  # Resource trackers ignore this one, and so can tidy up.
    return json.loads((folder / "out").read_text())


@pytest.mark.parametrize("backend", ["loky", "dask"])
@pytest.mark.parametrize("moment", ["starting", "idle"])
def test_a_round_outlives_its_workers_and_a_second_interrupt_raises(backend, moment, tmp_path):
    assert answer_of(ROUNDS, tmp_path, backend, moment) == [[2, 4], "interrupted"]


@pytest.mark.parametrize("backend", ["loky", "dask"])
@pytest.mark.parametrize("kind", ["graph", "latent", "outcome"])
def test_an_interrupted_fit_keeps_what_it_would_in_one_thread(backend, kind, tmp_path):
    expected, found = answer_of(FIT, tmp_path, backend, kind)
    assert "interrupted" in found[0]
    assert found == expected
