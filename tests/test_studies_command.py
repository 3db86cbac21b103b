"""The command that reruns the studies."""

from pathlib import Path

import pandas as pd
import pytest

from evidence.studies.running import CACHE
from tools.studies import main


def test_a_quick_run_leaves_the_full_results_alone_and_fresh_keeps_the_peers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours, peers = (CACHE / "studies-quick" / "probit_theory" / owner / "old" for owner in ("ours", "peers"))
    for path in (ours, peers):
        path.mkdir(parents=True)
    main(["probit_theory", "--quick", "--jobs", "1", "--fresh", "ours"])
    assert pd.read_csv("out/studies-quick/probit_speed.csv").probability.between(0, 1).all()
    assert peers.exists()
    assert not ours.exists()
    assert not Path("evidence/results").exists()


def test_an_unknown_study_is_named(capsys):
    with pytest.raises(SystemExit):
        main(["sacks"])
    assert "no study named 'sacks'" in capsys.readouterr().err
