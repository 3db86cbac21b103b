"""The README's figures are those of the tables in results/, and its links lead somewhere."""

import re

import pandas as pd
import pytest

from evidence.studies.running import load_table
from ncpng_nb.inference.exact.engine import AUTO_LIMIT
from tools import ROOT

README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


def says(phrase):
    """Whether the README has the phrase, with no further digit at either end."""
    return re.search(rf"(?<![\d.,]){re.escape(phrase)}(?!\.?\d)", README) is not None


def paper_design():
    return load_table("simulation").query("status == 'ok' and design == 'paper' and scaling == 'standardised'")


def times_over_flops():
    return load_table("bench_flop").eval("ratio = cpu / flop_cpu").groupby("design", sort=False).ratio.mean()


def test_where_sampling_begins():
    assert says(f"exact up to {AUTO_LIMIT} variables")


def test_the_sampler_against_the_exact_posterior():
    runs = load_table("bench_real_exact")
    assert says(f"{len(runs)} real cases of {runs['columns'].min()} to {runs['columns'].max()} variables")
    assert says(
        f"{runs.converged.sum()} converge; their worst error on any edge is {runs.error[runs.converged].max():.2f}"
    )


def test_time_on_real_tables():
    medians = load_table("bench_real").groupby("design")[["cpu", "flop_cpu"]].median()
    assert says(f"{medians.cpu.min():.0f} to {medians.cpu.max():.0f}, where FLOP") and medians.flop_cpu.max() < 1


def test_two_seeds():
    pairs = pd.concat([load_table("bench_flop"), load_table("bench_probes")])
    assert (pairs.converged == 2).all() and says(f"differ by at most {pairs.difference.max():.2f}")


def test_time_beside_flop():
    assert says("{:.1f} at 40 variables, {:.1f} at 100 and {:.1f} at 200".format(*times_over_flops()))
    seconds = paper_design().query("q == 20").groupby("method").seconds.median()
    assert says(f"at 20 variables ({seconds.ncpng / seconds.FLOP:.0f})")


def test_time_beside_flop_on_ecoli70():
    if "ecoli70" not in (ratios := times_over_flops()):
        pytest.skip("The benchmark was run without ECOLI.")
    assert says(f"ecoli70 network ({ratios.ecoli70:.0f})")


def test_wide_tables():
    wide, (widest,) = load_table("bench_flop_wide"), load_table("bench_widest").itertuples()
    assert wide.converged.all() and says(f"Converges in {wide.cpu.mean():.0f} CPU seconds")
    spent = f"{widest.wall / 60:.0f} minutes and {widest.peak_mb / 1000:.1f} GB"
    assert widest.converged and says(f"Converges in {spent}, with F1 {widest.f1:.2f}")


def test_the_papers_design():
    f1 = paper_design().groupby("method").f1.mean()
    peers = ", ".join(f"{name} {f1[name]:.2f}" for name in ("FLOP", "PC", "DAGMA", "NOTEARS", "GES"))
    assert says(f"{f1.ncpng:.2f}; {peers}")


def test_untidy_tables():
    f1 = load_table("untidy").pivot_table("f1", "case", "method")
    f1 = f1.loc[["25% missing", "wild rows", "hidden cause, hidden=1"]]
    ours, of_pc = ("{:.2f}, {:.2f} and {:.2f}".format(*f1[method]) for method in ("ours", "PC"))
    assert says(f"F1 {ours}, where PC has {of_pc}")
    assert abs(f1.ours - f1["FLOP, prepared"])["wild rows"] < 0.01


def test_directions_and_checks():
    counts = load_table("real_tables").query("held_out").groupby("method")[["forward", "backward"]].sum()
    for method, whose in {"suggested": "our", "FLOP": "FLOP's", "PC": "PC's"}.items():
        assert says(f"{counts.backward[method]} of {whose} {counts.loc[method].sum()}")
    runs = load_table("checks_clean")
    sizes = runs.groupby(["q", "n"]).sum(numeric_only=True).eval("right / suggested")
    assert says(f"{runs.right.sum() / runs.suggested.sum():.0%} of the suggested arrows are right")
    assert says(f"as few as {sizes.min():.0%} at five") and says(f"{len(runs):,} clean")
    assert runs.findings.notna().mean() < 0.01


def test_sachs():
    f1 = load_table("sachs").query("rows == 'observational'").pivot_table("f1", "method", "values")
    assert (f1.raw[["PC", "GES", "FLOP"]] == f1.raw.ncpng).all() and f1.log.PC == f1.log.GES
    assert says(f"Raw values: {f1.raw.ncpng:.2f}, level with PC, GES and FLOP")
    assert says(f"{f1.log.ncpng:.2f}, behind PC and GES at {f1.log.PC:.2f}")
    default = load_table("untidy_real").set_index(["data", "transform"]).value["Sachs", "auto"]
    assert says(f"default normal scores: {default:.2f}")


def test_malignancy():
    auc = load_table("wdbc_scores").pivot_table("auc", "data", "method")
    assert says("{:.3f} from ten features and {:.3f} from thirty".format(*auc["DAG-probit"]))
    assert (auc["DAG-probit"] - auc["Ridge logistic"]).abs().max() < 0.003


def test_middling_probabilities():
    sparse = load_table("calibration").query("design == 'paper' and method == 'ncpng'")
    dense = load_table("calibration_causes").query("design == 'dense, with weak edges' and edge_prior == 'the default'")
    misses = pd.concat([sparse, dense]).query("kind == 'adjacency' and bin == 1").eval("predicted - observed")
    assert misses.tolist() == pytest.approx([0.25, -0.25], abs=0.03) and says("about 0.25 too high")


def test_links_lead_somewhere():
    assert [link for link in re.findall(r"\]\(([\w./]+)\)", README) if not (ROOT / link).exists()] == []
