import csv
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from ece_core.cli.main import main
from ece_core.study.classify.models import MODELS
from ece_core.study.classify.trained import load_model, save_model, train_model
from tests.study.cohorts import write_lists

FIXTURE = Path(__file__).parents[1] / "fixtures/model-1.json"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    options = "--series rr --points 200 --step 200 --features poincare --label-from folder --jobs 1"
    main(["extract", str(write_lists(folder / "data", 10)), *options.split(), "-o", str(folder / "t.arff")])
    return folder / "t.arff"


@pytest.fixture
def model(table, tmp_path):
    save_model(train_model(table), tmp_path / "model.json")
    return tmp_path / "model.json"


def predicted(ece, model, *inputs):
    run = ece("predict", model, *inputs, "--jobs", 1, "-o", "-")
    return list(csv.DictReader(io.StringIO(run.out))), run


def test_a_model_has_the_studys_score_and_classifies_new_records(ece, table, tmp_path):
    score = json.loads(ece("train", table, "-o", tmp_path / "m", "--json").out)
    in_study = json.loads(ece("study", table, "--models", "forest", "--permutations", 0, "--json").out)
    assert score["confusion"] == in_study["models"][0]["by_subject"]["confusion"] == [[10, 0], [0, 10]]

    new = write_lists(tmp_path / "new", 2, seed=1)
    rows, run = predicted(ece, tmp_path / "m", new)
    assert list(rows[0])[:6] == ["record", "start", "points", "predicted", "probability", "notes"]
    assert [row["start"] for row in rows] == ["0", "200"] * 4
    for row in rows:
        assert row["predicted"] == row["record_predicted"] == row["record"].partition("/")[0]
        assert 0.5 < float(row["probability"]) <= 1
    assert "warning" not in run.err

    for _ in range(2):  # the second takes the place of the first
        run = ece("predict", tmp_path / "m", new, "--jobs", 1, "-o", tmp_path / "p.csv")
    assert len((tmp_path / "p.csv").read_text().splitlines()) == 9
    assert run.out.splitlines()[2].split()[:2] == ["calm/calm0", "calm"]


@pytest.mark.parametrize("name", MODELS)
def test_every_model_answers_the_same_from_its_file(table, tmp_path, name):
    trained = train_model(table, model=name)
    save_model(trained, tmp_path / "m.json")
    values = np.random.default_rng(0).normal(0.02, 0.01, (50, 3))
    values[0, 1] = np.nan
    loaded = load_model(tmp_path / "m.json")
    assert loaded.recipe == trained.recipe
    np.testing.assert_allclose(
        loaded.classifier.probabilities(values), trained.classifier.probabilities(values)
    )


def test_a_record_unlike_those_trained_on_or_among_them_is_pointed_out(ece, table, model, tmp_path):
    np.savetxt(tmp_path / "wild.txt", np.random.default_rng(0).uniform(450, 1100, 400), "%d")
    rows, run = predicted(ece, model, tmp_path / "wild.txt", table.parent / "data/calm/calm0.txt")
    assert run.status == 0
    assert "wild: It is unlike the records trained on: its poincare_sd" in run.err
    assert "unlike the records trained on" in rows[0]["notes"]
    assert "trained on it" in rows[-1]["notes"]


def test_a_window_without_values_gets_no_class(ece, table, tmp_path):
    options = "--series rr --points 200 --features hurst --label-from folder --jobs 1"
    ece("extract", table.parent / "data", *options.split(), "-o", tmp_path / "t.csv")
    save_model(train_model(tmp_path / "t.csv", model="tree"), model := tmp_path / "m.json")
    intervals = np.r_[np.full(200, 800), np.random.default_rng(0).normal(800, 10, 200)]
    np.savetxt(tmp_path / "flat.txt", intervals, "%d")
    (flat, other), _ = predicted(ece, model, tmp_path / "flat.txt")
    assert (flat["predicted"], flat["probability"]) == ("?", "?")
    assert "Most features have no value" in flat["notes"]
    assert (flat["record_predicted"], flat["record_probability"]) == (
        other["predicted"],
        other["probability"],
    )


def test_a_model_of_the_first_format_still_predicts_and_a_revised_method_is_told(ece, tmp_path):
    new = write_lists(tmp_path / "new", 1, seed=1)
    assert [row["predicted"] for row in predicted(ece, FIXTURE, new)[0]] == ["calm"] * 2 + ["lively"] * 2
    (tmp_path / "m").write_text(json.dumps(json.loads(FIXTURE.read_text()) | {"revisions": {"poincare": 0}}))
    assert "other revisions of poincare" in predicted(ece, tmp_path / "m", new)[1].err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "update ECE Workbench"),
        ({"columns": [7]}, "is damaged"),
        ({"fitted": {}}, "is damaged"),
        ({"classes": ["one"]}, "is damaged"),
        ({"recipe": {"features": ["other"]}}, "no feature 'other'"),
        (None, "not a model that ece train wrote"),
    ],
)
def test_a_bad_model_is_refused(ece, tmp_path, change, message):
    document = json.loads(FIXTURE.read_text())
    (tmp_path / "m").write_bytes(json.dumps(document | change).encode() if change else pickle.dumps(document))
    run = ece("predict", tmp_path / "m", "example:sinus")
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_no_other_file_is_overwritten_and_a_foreign_table_is_refused(ece, table, model, tmp_path):
    before = table.read_bytes()
    assert "is not a model" in ece("train", table, "-o", table).err
    assert "is another table" in ece("predict", model, "example:sinus", "-o", table).err
    assert table.read_bytes() == before
    (tmp_path / "t.csv").write_text("size,class\n1,a\n2,a\n3,b\n4,b\n")
    assert "does not say how its rows were computed" in ece("train", tmp_path / "t.csv", "-o", model).err
