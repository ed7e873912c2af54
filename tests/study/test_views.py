import numpy as np
import pytest

from ece_core.report.figures import save_charts
from ece_core.study.classify.charts import feature_chart, ranking_chart, roc_chart, scatter_chart
from ece_core.study.classify.evaluation import StudySettings, run_study
from ece_core.study.classify.text import cluster_matrix, confusion_table, score_table
from ece_core.study.loading import load_dataset
from tests.study.cohorts import changed, cohort, save


def test_a_point_leads_back_to_its_row_past_unlabelled_and_missing_ones(tmp_path):
    rows = cohort()
    rows[0], rows[5] = changed(rows[0], {"class": None}), changed(rows[5], {"f1": None})
    dataset = load_dataset(save(tmp_path / "t.arff", rows))
    scatter = scatter_chart(dataset, "f0", "f1")
    found = [scatter.row_near(row.values["f0"], row.values["f1"], 1e-6, 1e-6) for row in cohort()]
    assert found == [None if place in (0, 5) else place for place in range(48)]

    ill = dataset.classes.index("ill")
    assert feature_chart(dataset, "f0").row_near(ill, rows[6].values["f0"], 0.5, 1e-6) == 6


def test_a_nominal_feature_is_drawn_as_shares_of_each_class(tmp_path):
    (tmp_path / "t.csv").write_text("smoker,age,class\nno,1,a\nno,?,b\nyes,?,b\nyes,?,b\n?,?,b\n")
    dataset = load_dataset(tmp_path / "t.csv")
    chart = feature_chart(dataset, "smoker").chart
    assert [list(bars.y) for bars in chart.layers] == [[100, 0], [25, 50]]
    assert chart.x_ticks == ((0, "no"), (1, "yes"))
    assert [len(rows) for rows in feature_chart(dataset, "age").table_rows] == [1, 0]


def test_a_study_gives_its_charts_and_its_text(tmp_path):
    dataset = load_dataset(save(tmp_path / "t.arff", cohort(effect=30)))
    study = run_study(dataset, StudySettings(("naive-bayes",)))
    roc = roc_chart(study, "ill")
    assert roc.title == "ROC of ill against the rest, in unseen subjects"
    assert np.trapezoid(roc.layers[1].y, roc.layers[1].x) == pytest.approx(1)
    assert ranking_chart(study.ranking).x_ticks[0] == (0, "f0")
    assert score_table(study).rows == [["naive-bayes", *["100.0% (73.5–100.0)"] * 2, "100.0%", "100.0%"]]
    assert confusion_table(dataset, study.headline).rows[0][1:] == ["6", "0", "100.0%", "100.0%", "1.000"]
    assert confusion_table(dataset, study.headline, by_row=True).rows[0][1:3] == ["24", "0"]
    assert [row[1:] for row in cluster_matrix(dataset, study.clusterings[1]).rows] == [
        ["24", "0"],
        ["0", "24"],
    ]
    save_charts([roc], tmp_path / "roc.svg")
    assert (tmp_path / "roc.svg").stat().st_size
