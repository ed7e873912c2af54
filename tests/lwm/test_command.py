import csv
import io
import json
import subprocess

import arff
import numpy as np
import pytest
import wfdb

from benchmarks import zhu_lwm
from ece_core.tables.reading import read_table
from tests.lwm.twins import train

NAMES = """p_amp p_amp2 p_loc p_width q_amp q_width r_amp r_loc r_width s_amp s_width
    t_amp t_amp2 t_loc t_width"""
PARAMETERS = [f"lwm_{name}" for name in NAMES.split()]
FITTED = [*PARAMETERS, "r2", "pq_ms", "qrs_ms", "st_ms", "qt_ms", "p_peak_ms", "t_peak_ms"]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def write_record(folder, name, signal, marks=(), symbols=None, lead=("II", "mV")):
    wfdb.wrsamp(
        name,
        360,
        [lead[1]],
        [lead[0]],
        signal[:, None],
        fmt=["16"],
        adc_gain=[1000],
        baseline=[0],
        write_dir=folder,
    )
    if len(marks):
        wfdb.wrann(name, "atr", np.asarray(marks), list(symbols or "N" * len(marks)), write_dir=folder)
    return folder / name


@pytest.fixture
def cohort(tmp_path):
    """Four records, each with usual beats and then wide ones."""
    folder, random = tmp_path / "cohort", np.random.default_rng(0)
    folder.mkdir()
    for name in "abcd":
        (usual, marks), (wide, _) = train(), train(p_amp=0.0, r_width=35.0, t_amp=-0.5)
        signal = np.r_[usual, wide] + random.normal(0, 0.01, 2 * len(usual))
        write_record(folder, name, signal, np.r_[marks, marks + len(usual)], "N" * 12 + "V" * 12)
    return folder


def test_it_lists_the_annotated_beats(ece, data):
    result = ece("beats", data / "mitdb/101", "-o", "-")
    rows, marks = rows_of(result.out), wfdb.rdann(str(data / "mitdb/101"), "atr")
    expected = [(s, label) for s, label in zip(marks.sample, marks.symbol, strict=True) if label in "NAQ"]
    assert (result.status, result.err) == (0, "")
    assert list(rows[0]) == ["record", "sample", "label", "rr_ms"]
    assert [(int(row["sample"]), row["label"]) for row in rows] == expected
    assert rows[0]["rr_ms"] == "?"
    assert [float(row["rr_ms"]) for row in rows[1:]] == pytest.approx(
        np.diff([s for s, _ in expected]) / 0.36, abs=1e-3
    )


def test_detected_beats_are_fitted_classified_and_said_to_be_detected(ece):
    result = ece("beats", "example:ectopic", "--detect", "--fit", "--classify", "-o", "-")
    rows = rows_of(result.out)
    assert list(rows[0]) == ["record", "sample", "label", "rr_ms", *FITTED, "predicted", "notes"]
    assert "detected in lead" in result.err
    assert {row["label"] for row in rows} == {"?"}
    assert {"N", "V"} <= {row["predicted"] for row in rows} <= {"N", "S", "V"}


def test_the_arff_is_the_papers_table_and_is_studied_by_record(ece, cohort, tmp_path, weka):
    table = tmp_path / "beats.arff"
    assert ece("beats", cohort, "--fit", "-o", table).status == 0
    loaded = arff.loads(table.read_text("utf-8"))
    assert [name for name, _ in loaded["attributes"]] == ["rr_ms", *FITTED, "class"]
    assert [row[-1] for row in loaded["data"]] == list(("N" * 12 + "V" * 12) * 4)
    study = json.loads(ece("study", table, "--models", "ls-svm,mlp,a-mlp", "--json").out)
    assert [model["by_record"]["accuracy"] for model in study["models"]] == [1, 1, 1]
    done = subprocess.run([*weka, "weka.classifiers.trees.J48", "-t", table], capture_output=True, text=True)
    assert "Correctly Classified Instances          96" in done.stdout


def test_extract_gives_the_median_of_the_rows(ece, cohort):
    rows = rows_of(ece("beats", cohort / "a", "--fit", "-o", "-").out)[:3]
    [window] = rows_of(ece("extract", cohort / "a", "--points", 1200, "--features", "lwm", "-o", "-").out)
    for name in PARAMETERS:
        assert float(window[name]) == np.median([float(row[name]) for row in rows])


def test_rows_are_added_once_and_only_to_a_table_that_they_fit(ece, cohort, tmp_path):
    table = tmp_path / "beats.csv"
    ece("beats", cohort / "a", "-o", table)
    again = ece("beats", cohort / "a", cohort / "b", "-o", table)
    assert (again.status, "already" in again.err) == (0, True)
    assert read_table(table).cells("record") == ["cohort/a"] * 24 + ["cohort/b"] * 24
    before = table.read_bytes()
    refused = ece("beats", cohort / "c", "--fit", "-o", table)
    assert (refused.status, "lwm_p_amp" in refused.err, table.read_bytes()) == (2, True, before)
    assert "other beats" in ece("beats", cohort / "a", "--detect", "-o", table).err


def test_a_failing_record_does_not_stop_the_rest(ece, cohort, tmp_path):
    result = ece("beats", tmp_path / "lost", cohort / "a", "-o", "-")
    assert (result.status, len(rows_of(result.out)), "lost" in result.err) == (1, 24, True)
    nothing = ece("beats", tmp_path / "lost", tmp_path / "gone", "-o", tmp_path / "none.csv")
    assert (nothing.status, (tmp_path / "none.csv").exists()) == (2, False)


def test_a_gap_gives_no_interval_and_no_fit_but_a_reason(ece, tmp_path):
    signal, marks = train()
    signal[marks[4] + 20 : marks[4] + 220] = np.nan
    result = ece("beats", write_record(tmp_path, "gap", signal, marks), "--fit", "-o", tmp_path / "t.csv")
    rows = read_table(tmp_path / "t.csv").rows
    assert [i for i, row in enumerate(rows) if row.values["rr_ms"] is None] == [0, 5]
    assert [i for i, row in enumerate(rows) if row.values["r2"] is None] == [4]
    assert rows[4].values["notes"] == rows[4].provenance["reasons"]["r2"] == "The beat holds invalid samples."
    assert (result.status, "1 of 12 beats could not be fitted" in result.err) == (0, True)


@pytest.mark.parametrize("flags", [(), ("--fit", "--classify"), ("--annotator", "atr")])
@pytest.mark.parametrize("name", ["t.csv", "t.arff"])
def test_no_beats_give_an_empty_table_and_a_message(ece, tmp_path, name, flags):
    record = write_record(tmp_path, "flat", np.zeros(7200), [100], "~")
    result = ece("beats", record, *flags, "-o", tmp_path / name)
    assert (result.status, "No beats" in result.err, read_table(tmp_path / name).rows) == (0, True, [])


def test_without_a_signal_beats_are_listed_but_not_fitted(ece, cohort):
    (cohort / "a.dat").unlink()
    assert len(rows_of(ece("beats", cohort / "a", "-o", "-").out)) == 24
    for flag in ("--fit", "--classify", "--detect"):
        result = ece("beats", cohort / "a", flag, "-o", "-")
        assert (result.status, result.out, "signal" in result.err) == (2, "", True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--lead", "V9"), "choose from"),
        (("--annotator", "qrs"), "atr"),
        (("--annotator", "atr", "--detect"), "one of the two"),
        (("-o", "table.txt"), ".arff or .csv"),
    ],
)
def test_refusals(ece, flags, words):
    result = ece("beats", "example:sinus", *flags)
    assert (result.status, result.out, words in result.err) == (2, "", True)


def test_a_lead_that_is_not_an_ecg_is_not_fitted(ece, tmp_path):
    result = ece("beats", write_record(tmp_path, "bp", *train(), lead=("ABP", "mmHg")), "--fit")
    assert (result.status, "not an ECG" in result.err) == (2, True)


def test_the_papers_experiment_runs_on_a_part(data, capsys):
    zhu_lwm.main([str(data), "--records", "2", "--beats", "400"])
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    scores = {(line[0], line[1]): float(line[2]) for line in lines if line[0] in ("training", "testing")}
    assert len(scores) == 6
    assert all(scores["training", name] > 95 for name in ("MLP", "LS-SVM", "A-MLP"))


def test_qtc_follows_from_qt_and_the_interval_before(ece, data):
    first, *rows = csv.DictReader(io.StringIO(ece("beats", data / "ludb/2", "--lead", "ii", "--qtc").out))
    assert first["qtc_bazett_ms"] == first["rr_ms"]
    qt, rr = float(rows[0]["qt_ms"]), float(rows[0]["rr_ms"]) / 1000
    assert float(rows[0]["qtc_bazett_ms"]) == pytest.approx(qt / rr**0.5, abs=0.001)
    assert float(rows[0]["qtc_fridericia_ms"]) == pytest.approx(qt / rr ** (1 / 3), abs=0.001)
