"""Files as programs and journals write them, from the command line to a posterior. Those in faults/ are made up."""

import decimal
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ncpng_nb
from ncpng_nb import read_table
from ncpng_nb.cli.commands import main

FAULTS = Path(__file__).parent / "faults"
pytestmark = pytest.mark.filterwarnings("ignore::ncpng_nb.DataWarning")


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Runs `ncpng fit` without its pictures. Gives the posterior, or the error's message."""
    monkeypatch.setattr("ncpng_nb.cli.commands._write_picture", lambda *_: None)
    monkeypatch.setattr("ncpng_nb.views.report.write_report", lambda *_, **__: None)

    def run(path, *flags):
        status = main(["fit", str(path), "--out", str(tmp_path / "out"), "--seed", "0", "--no-check", *flags])
        error = capsys.readouterr().err
        return error.splitlines()[-1] if status else ncpng_nb.load_posterior(tmp_path / "out/posterior.npz")

    return run


@pytest.mark.parametrize("name", ["featurecounts.txt", "geo.txt"])
def test_genes_in_rows_are_transposed_with_or_without_being_asked(name):
    table = read_table(FAULTS / name)
    assert list(table) == [f"GENE{k}" for k in range(12)] and list(table.index) == [f"s{k}.bam" for k in range(40)]
    assert (
        read_table(FAULTS / name, transpose=True).equals(table)
        and len(read_table(FAULTS / name, transpose=False)) == 12
    )


def test_a_long_geo_file_with_a_long_preamble(tmp_path):
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(6000, 4)), columns=list("abcd")).rename_axis("ID_REF")
    about, body = '!Series_summary\t"text"\n' * 300, genes.to_csv(sep="\t")
    (tmp_path / "geo").write_text(f"{about}!series_matrix_table_begin\n{body}!series_matrix_table_end\n")
    assert np.array_equal(read_table(tmp_path / "geo"), genes.T)


def test_samples_called_start_and_end_are_kept(tmp_path):
    (tmp_path / "genes").write_text("gene,length,Start,Middle,End\nA,900,1,2,3\nB,750,4,5,6\nC,820,7,8,9\n")
    assert list(read_table(tmp_path / "genes", transpose=True).index) == ["Start", "Middle", "End"]


@pytest.mark.parametrize(
    ("name", "columns", "last_row", "n_rows"),
    [
        ("footer.csv", ["a", "b"], 2, 3),
        ("spaces.tsv", ["height", "mass", "shade"], "Plot 12", 12),
        ("shift_jis.csv", ["年齢", "体重", "身長"], 11, 12),
    ],
)
def test_small_files_give_their_tables(fit, name, columns, last_row, n_rows):
    post = fit(FAULTS / name)
    assert (post.variables, read_table(FAULTS / name).index[-1], post.n_rows) == (columns, last_row, n_rows)


@pytest.mark.parametrize("name", ["corr12.csv", "cov_lower.txt"])
def test_a_matrix_of_moments_is_named(fit, name):
    assert re.search("correlation or covariance matrix.* needs the rows", fit(FAULTS / name))


def test_the_advice_on_unknown_markers_works_at_the_first_try(fit, tmp_path):
    (tmp_path / "more").write_text((FAULTS / "star.txt").read_text() + "it's lost\t-x\t[Not Available]\n1\t2\t(b)\n")
    for path in (FAULTS / "star.txt", tmp_path / "more"):
        flags = shlex.split(re.search(r"add (--missing .*) \(in Python", fit(path))[1])
        assert fit(path, *flags, "--incomplete-rows", "drop").variables == ["a", "b", "c"]


def test_the_rows_under_a_qualtrics_header_are_labels(tmp_path):
    imports = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in (1, 2))
    (tmp_path / "survey").write_text(f'Q1,Q2\n"How old\nare you?",And how tall?\n{imports}\n31,170\n45,182\n')
    table = read_table(tmp_path / "survey")
    assert table.to_dict("list") == {"Q1": [31, 45], "Q2": [170, 182]}
    assert table.attrs["variable_labels"] == {"Q1": "How old\nare you?", "Q2": "And how tall?"}


def test_digits_of_full_width_are_numbers(tmp_path):
    (tmp_path / "wide").write_text("a,b\n１２,３．５\n４０,－２\n７,０．２５\n", encoding="utf-8")
    assert read_table(tmp_path / "wide").to_dict("list") == {"a": [12, 40, 7], "b": [3.5, -2, 0.25]}


@pytest.mark.parametrize("stored", [decimal.Decimal, str])
def test_logs_reach_numbers_however_parquet_stores_them(tmp_path, stored):
    pd.DataFrame({"dose": [stored(text) for text in ("1.50", "2.25", "10.00")]}).to_parquet(tmp_path / "table")
    assert np.allclose(read_table(tmp_path / "table", log=True).dose, np.log([1.5, 2.25, 10]))


def test_one_table_gives_one_posterior_as_csv_spss_stata_and_sas(fit, tmp_path):
    rng, sites = np.random.default_rng(0), {1: "west", 2: "east", 3: "north"}
    site, (age, noise) = rng.integers(1, 4, 120), rng.normal(size=(2, 120)).round(3)
    coded = pd.DataFrame({"AGE": age, "SITE": site, "BP": (age + (site == 2) + noise).round(3)}, dtype=float)
    coded = coded.mask(rng.random(coded.shape) < 0.05)
    text, about = coded.assign(SITE=coded.SITE.map(sites)), {"column_labels": {"BP": "Blood <b>pressure"}}
    text.to_csv(tmp_path / "csv", index=False)
    pyreadstat.write_xport(text, tmp_path / "xpt", **about)
    pyreadstat.write_dta(coded, tmp_path / "dta", variable_value_labels={"SITE": sites}, **about)
    about |= {"variable_value_labels": {"SITE": sites}, "missing_ranges": {name: [99] for name in coded}}
    pyreadstat.write_sav(coded.fillna(99), tmp_path / "sav", **about)
    pyreadstat.write_sav(coded.fillna(99), tmp_path / "zsav", compress=True, **about)
    expected = fit(tmp_path / "csv", "--max-iter", "20000")
    for form in ("sav", "zsav", "dta", "xpt"):
        post = fit(tmp_path / form, "--max-iter", "20000")
        assert post.edges().equals(expected.edges()) and post.variable_labels == {"BP": "Blood <b>pressure"}
