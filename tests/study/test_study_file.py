import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ece_core.report.run import run_study_file
from ece_core.study.study_file import is_study_file, load_study_file, save_study_file
from ece_core.tables.reading import read_table
from tests.study.cohorts import write_lists
from tests.study.test_compare import pdf_text

FIXTURE = Path(__file__).parents[1] / "fixtures/study-1.toml"


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "ann-smith" / "study"
    write_lists(folder / "data", 6)
    lines = [f"{name}{n},{name}-{n},{name},{40 + n}" for name in ("calm", "lively") for n in range(6)]
    (folder / "subjects.csv").write_text("\n".join(["record,subject,class,age", *lines]))
    return Path(shutil.copy(FIXTURE, folder / "study.toml"))


@pytest.fixture
def rerun(monkeypatch, study):
    """Without drawing the report."""
    monkeypatch.setattr("ece_core.report.run.save_comparison", lambda *_: [])
    return lambda: run_study_file(load_study_file(study), jobs=1)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_study_runs_to_its_report_holds_no_path_and_can_be_moved(ece, study, tmp_path):
    (study.parent / "data/calm/broken.txt").write_bytes(b"\0\1\2" * 50)
    run = ece("run", study, "--jobs", 1, "--json")
    result = json.loads(run.out)
    assert run.status == 1
    assert (result["adjust"], result["rows"], result["subjects"]) == (["age"], 24, 12)
    assert result["features"][0]["p_adjusted"] < 0.05
    results = study.parent / "results"
    report = pdf_text(results / "report.pdf")
    assert all(text in report for text in ("calm/broken failed", "SD1 (s)", "allowing for age", "Brennan"))

    assert ece("train", results / "features.csv", "-o", results / "model.json").status == 0
    folds = ("--models", "tree", "--folds", 2, "--export-folds", results / "folds")
    assert ece("study", results / "features.csv", *folds).status == 0
    save_study_file(load_study_file(study), results / "copy.toml")
    texts = [report, *(file.read_text("latin-1") for file in results.rglob("*") if file.is_file())]
    assert len(texts) > 10
    assert not any("ann-smith" in text for text in texts)

    moved = study.parent.rename(tmp_path / "sent")
    assert ece("verify", moved / "results/features.csv").status == 0
    assert load_study_file(moved / "results/copy.toml") == load_study_file(moved / "study.toml")
    assert run_study_file(load_study_file(moved / "study.toml"), jobs=1).summary.rows == 0


def test_a_rerun_follows_the_subjects_file_and_the_inputs(study, rerun):
    assert rerun().summary.rows == 24
    edit(study.parent / "subjects.csv", "calm0,calm-0,calm,40", "calm0,other,lively,77")
    (study.parent / "data/calm/calm1.txt").unlink()
    np.savetxt(study.parent / "data/calm/calm2.txt", np.random.default_rng(5).normal(800, 9, 400), "%d")
    done = rerun()
    assert (done.summary.rows, done.comparison.sample.sizes, len(done.comparison.sample.rows)) == (
        2,
        [7, 4],
        22,
    )
    assert sum("calm/calm1" in text or "calm/calm2" in text for text in done.comparison.left_out) == 2
    row = read_table(study.parent / "results/features.csv").rows[0]
    assert (row.label, row.provenance["subject"], row.provenance["about"]) == ("lively", "other", {"age": 77})


def test_a_changed_recipe_sets_the_old_table_aside(study, rerun):
    rerun()
    edit(study, "step = 200", "step = 150")
    rows = rerun().comparison.sample.rows
    assert {row.provenance["start"] for row in rows} == {0, 150}
    assert len(read_table(study.parent / "results/features-1.csv").rows) == 24


def test_a_study_runs_on_dask(study, rerun):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    other = replace(load_study_file(study), table=study.with_name("dask.csv"))
    with distributed.LocalCluster(protocol="tcp://", **options) as cluster:
        there = run_study_file(other, scheduler=cluster.scheduler_address)
    assert there.comparison.tests == rerun().comparison.tests


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "update ECE Workbench"),
        ("adjust", "ajust", "did you mean adjust"),
        ('["age"]', "3", "must be a list of texts"),
        ('["data"]', '["data", "more"]', "more does not exist"),
        ("report.pdf", "report.doc", "must end in .pdf"),
        ("inputs =", "# ", "needs its inputs"),
    ],
)
def test_refusals(ece, study, old, new, message):
    assert is_study_file(study)
    edit(study, old, new)
    run = ece("run", study)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert not (study.parent / "results").exists()
