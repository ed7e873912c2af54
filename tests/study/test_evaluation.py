import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.naive_bayes import GaussianNB

from ece_core.study.classify.evaluation import StudySettings, run_study
from ece_core.study.classify.models import MODELS, Encoder, predict_split
from ece_core.study.classify.ranking import rank_features
from ece_core.study.classify.splits import Split
from ece_core.study.loading import load_dataset
from ece_core.support.tasks import Cancelled, Supervisor, supervised
from tests.study.cohorts import changed, cohort, save


def test_meaningless_labels_score_at_chance_by_record_but_not_by_row(tmp_path):
    models = []
    for seed in range(3):
        rows = cohort(records=60, windows=5, effect=0, features=8, seed=seed)
        settings = StudySettings(("forest", "ls-svm"), folds=4, permutations=0)
        models += run_study(load_dataset(save(tmp_path / f"{seed}.arff", rows)), settings).models
    assert np.mean([model.unseen_rows.balanced_accuracy for model in models]) == pytest.approx(0.5, abs=0.08)
    assert min(model.by_row.balanced_accuracy for model in models) > 0.9


def test_selection_among_many_meaningless_features_finds_nothing(tmp_path):
    dataset = load_dataset(save(tmp_path / "t.arff", cohort(records=60, windows=1, effect=0, features=1500)))
    settings = StudySettings(("naive-bayes",), folds=4, select=30)
    assert run_study(dataset, settings).headline.unseen_rows.accuracy < 0.63

    best = [dataset.feature_names.index(rank.feature) for rank in rank_features(dataset)[:30]]
    leaky = replace(dataset, features=dataset.features[:30], values=dataset.values[:, best])
    assert run_study(leaky, settings).headline.unseen_rows.accuracy > 0.75


@pytest.mark.parametrize("model", MODELS)
def test_nothing_is_fitted_on_the_test_rows(tmp_path, model):
    dataset = load_dataset(save(tmp_path / "t.arff", cohort(features=5)))
    dataset.values[::3, 0] = np.nan
    split = Split(np.arange(24), np.arange(24, 48))
    before = predict_split(dataset, split, model, select=2, seed=0)
    dataset.values[25:] = 1000 * np.random.default_rng(0).normal(size=(23, 5))
    dataset.codes[24:] = 0
    np.testing.assert_allclose(predict_split(dataset, split, model, select=2, seed=0)[0], before[0])


def test_naive_bayes_is_scikit_learns(tmp_path):
    dataset = load_dataset(save(tmp_path / "t.arff", cohort(effect=1, features=5)))
    rows = Encoder.fit(dataset.features, dataset.values[:32]).apply(dataset.values)
    expected = GaussianNB(var_smoothing=1e-4).fit(rows[:32], dataset.codes[:32]).predict_proba(rows[32:])
    ours = predict_split(dataset, Split(np.arange(32), np.arange(32, 48)), "naive-bayes", None, seed=0)
    np.testing.assert_allclose(ours, expected)


def test_a_subjects_records_stay_together_and_give_one_answer(ece, tmp_path):
    rows = cohort(records=20, windows=6, effect=0, features=8)
    again = [
        changed(row, record=f"{row.values['record']}-{n % 3}", hash=f"h{n // 6}-{n % 3}")
        for n, row in enumerate(rows)
    ]
    table, options = save(tmp_path / "t.arff", again), ("--models", "ls-svm")
    lines = [f"r{subject}-{record},s{subject}" for subject in range(20) for record in range(3)]
    (tmp_path / "s.csv").write_text("\n".join(["record,subject", *lines]))
    assert "60 records, each taken as a subject" in ece("study", table, *options).out
    assert (
        json.loads(ece("study", table, *options, "--json").out)["models"][0]["by_subject"]["accuracy"] > 0.9
    )

    options += ("--subjects", tmp_path / "s.csv")
    result = json.loads(ece("study", table, *options, "--json").out)
    (model,) = result["models"]
    assert (result["records"], result["subjects"]) == (60, 20)
    assert model["by_subject"]["accuracy"] < 0.75
    assert [np.sum(model[score]["confusion"]) for score in ("by_subject", "whole_records", "by_record")] == [
        20,
        60,
        120,
    ]
    matrix = ece("study", table, *options).out.partition("counting unseen subjects\n")[2].splitlines()[1:3]
    assert [list(map(int, line.split()[1:3])) for line in matrix] == model["by_subject"]["confusion"]


@pytest.mark.parametrize("paired", [False, True])
def test_the_permutation_test_finds_an_effect_and_is_not_fooled_by_alike_windows(tmp_path, paired):
    def p_value(effect, seed):
        rows = cohort(records=16, windows=5, effect=effect, seed=seed)
        if paired:
            rows = [changed(row, subject=f"s{place // 10}") for place, row in enumerate(rows)]
        settings = StudySettings(("naive-bayes",), folds=2, permutations=19)
        return run_study(
            load_dataset(save(tmp_path / f"{effect}-{seed}.arff", rows)), settings
        ).permutation.p_value

    assert p_value(effect=8, seed=0) == 0.05
    assert 0.3 < np.mean([p_value(effect=0, seed=seed) for seed in range(10)]) < 0.8


def test_the_command_finds_a_real_effect(ece, tmp_path):
    run = ece("study", save(tmp_path / "t.arff", cohort(records=30, effect=8)), "--json", "--folds", 3)
    result = json.loads(run.out)
    assert (run.status, run.err, result["warnings"]) == (0, "", [])
    assert [model["name"] for model in result["models"]] == list(MODELS)
    for model in result["models"]:
        low, high = model["by_record"]["accuracy_interval"]
        assert 0.7 < low <= model["by_record"]["accuracy"] <= high <= 1
        assert model["by_row"]["balanced_accuracy"] > 0.95
        assert model["by_record"]["auc"]["ill"] > 0.95
        assert np.sum(model["by_record"]["confusion"], axis=1).tolist() == [60, 60]
    assert (result["permutation"]["permutations"], result["permutation"]["p_value"]) == (99, 0.01)
    assert result["ranking"][0] == {"feature": "f0", "gain": pytest.approx(0.9, abs=0.1)}
    assert [clusters["name"] for clusters in result["clusters"]] == ["k-means", "em"]
    assert result["clusters"][1]["accuracy"] == 1


def test_the_text_leads_with_the_score_by_subject_and_repeats(ece, tmp_path):
    arguments = ("study", save(tmp_path / "t.csv", cohort(step=50)), "--models", "tree,forest", "--folds", 2)
    run = ece(*arguments)
    assert run.out.splitlines()[2].startswith("By subject (95% interval), forest: accuracy ")
    assert run.err.startswith("warning: Overlapping windows")
    assert ece(*arguments) == run


def test_without_records_there_is_no_score_by_record_until_a_group_is_named(ece, tmp_path):
    lines = [f"p{i // 3},{'xy'[i // 3 % 2]},{'?' if i % 7 else i},{'ab'[i // 3 % 2]}" for i in range(36)]
    (tmp_path / "t.csv").write_text("\n".join(["patient,colour,size,class", *lines]))
    result = json.loads(ece("study", tmp_path / "t.csv", "--json", "--folds", 2).out)
    assert [model["by_record"] for model in result["models"]] == [None] * 6
    assert "--group patient" in result["warnings"][0]
    result = json.loads(ece("study", tmp_path / "t.csv", "--json", "--folds", 2, "--group", "patient").out)
    assert all(model["by_record"]["accuracy"] > 0.9 for model in result["models"])


def test_a_record_of_one_class_gets_one_answer_from_all_of_its_rows(tmp_path):
    rows, settings = cohort(effect=30, features=1), StudySettings(("tree",))
    rows[0] = changed(rows[0], {"f0": 30.0})
    model = run_study(load_dataset(save(tmp_path / "t.arff", rows)), settings).headline
    assert model.unseen_rows.accuracy < 1
    assert model.whole_records.confusion.tolist() == [[6, 0], [0, 6]]

    rows[0] = changed(rows[0], {"class": "ill"})
    assert run_study(load_dataset(save(tmp_path / "t.arff", rows)), settings).headline.whole_records is None


def test_one_record_a_class_gives_no_score_by_record(tmp_path):
    study = run_study(load_dataset(save(tmp_path / "t.arff", cohort(records=2))), StudySettings(("tree",)))
    assert study.headline.unseen_rows is None
    assert "There is no score by subject" in study.dataset.warnings[0]


@pytest.mark.filterwarnings("error")
def test_constant_features_and_a_class_of_one_row_are_scored_plainly(ece, tmp_path):
    rows = [changed(row, {"f0": 0.1}) for row in cohort(features=1, records=4)]
    rows[0] = changed(rows[0], {"class": "odd"})
    result = json.loads(ece("study", save(tmp_path / "t.arff", rows), "--json").out)
    for model in result["models"]:  # each answers the commonest class of its training rows
        assert model["by_record"]["sensitivity"] == {"odd": 0, "well": pytest.approx(3 / 7), "ill": 0.5}
    assert (result["clusters"], result["ranking"][0]["gain"]) == ([], 0)


def test_the_gain_of_a_nominal_feature_is_quinlans(tmp_path):
    days = {"sunny": "yynnn", "overcast": "yyyy", "rain": "yyynn"}
    lines = [f"{outlook},{play}" for outlook, plays in days.items() for play in plays] * 200
    (tmp_path / "t.csv").write_text("\n".join(["outlook,play", *lines]))
    assert rank_features(load_dataset(tmp_path / "t.csv"))[0].gain == pytest.approx(0.246, abs=0.001)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--models", "forrest"], "did you mean forest"),
        (["--folds", 13], "takes 2 to 12 folds"),
        (["--select", 0], "1 feature or more"),
        (["--seed", -1], "seed must be"),
        (["--only", "ill"], "needs two classes"),
    ],
)
def test_refusals(ece, tmp_path, options, message):
    run = ece("study", save(tmp_path / "t.arff", cohort()), *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_progress_is_reported_and_the_study_can_be_cancelled(tmp_path):
    dataset, shares = load_dataset(save(tmp_path / "t.arff", cohort())), []

    def listen(share, text):
        shares.append(share)
        if share > 0.2:
            supervisor.cancelled.set()

    supervisor = Supervisor(listen)
    with supervised(supervisor), pytest.raises(Cancelled):
        run_study(dataset)
    assert min(shares) == 0
    assert 0.2 < max(shares) < 0.9
