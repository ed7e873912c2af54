import csv
import io
import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ece_core.extraction.recipes.subjects import SubjectLine, Subjects
from ece_core.report import fonts
from ece_core.report.comparison import save_comparison
from ece_core.study.grouping import record_source
from ece_core.study.groups.charts import subject_chart
from ece_core.study.groups.compare import CompareSettings, compare_table
from ece_core.support.errors import EceError
from ece_core.tables.model import Table, TableColumn
from tests.study.cohorts import changed, cohort, save


def table_of(rows):
    numbers = (TableColumn(name) for name in rows[0].values if name.startswith(("f", "hrv")))
    columns = (TableColumn("record", "nominal"), *numbers, TableColumn("class", "nominal"))
    return Table(Path("t.arff"), columns, {"command": "extract"}, rows)


def number(row):
    return int(row.values["record"][1:])


def named(rows, subject=number):
    return [changed(row, subject=f"s{subject(row)}") for row in rows]


def compare(rows, subjects=None, **settings):
    return compare_table(table_of(rows), CompareSettings(**settings), subjects)


def warning(comparison, phrase):
    (found,) = (text for text in comparison.warnings if phrase in text)
    return found


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("install pdftotext, which comes with Poppler")
    return " ".join(
        subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True).stdout.decode().split()
    )


def test_the_command_tests_each_subjects_median_and_is_quiet_on_a_good_table(ece, tmp_path):
    rows = named(cohort(records=24, step=10))
    table = save(tmp_path / "t.arff", rows)
    run = ece("compare", table, "--json")
    result = json.loads(run.out)
    assert (run.status, run.err, result["warnings"]) == (0, "", [])
    assert result["groups"] == [{"name": "well", "subjects": 12}, {"name": "ill", "subjects": 12}]
    medians = np.median(np.reshape([row.values["f0"] for row in rows], (24, 4)), axis=1)
    first, *others = result["features"]
    assert first["p_value"] == pytest.approx(stats.mannwhitneyu(medians[::2], medians[1::2]).pvalue)
    assert first["p_adjusted"] == pytest.approx(3 * first["p_value"])
    assert first["medians"] == pytest.approx(
        {"well": np.median(medians[::2]), "ill": np.median(medians[1::2])}
    )
    assert first["effect_interval"][1] < 0
    assert all(feature["p_adjusted"] > 0.05 for feature in others)

    assert "Of 3 features, 1 differs between well and ill" in ece("compare", table).out
    printed = list(csv.DictReader(io.StringIO(ece("compare", table, "-o", "-").out)))
    assert float(printed[0]["p_adjusted"]) == first["p_adjusted"]


@pytest.mark.parametrize("design", ["two groups", "adjusted", "paired"])
def test_groups_dealt_at_random_seldom_give_a_finding(design):
    """Windows overlap and are alike, subjects have two records, and a fifth of the values are missing."""
    random, deals = np.random.default_rng(0), 100
    rows = [
        changed(
            row,
            {name: None for name in ("f0", "f1", "f2") if random.random() < 0.2},
            about={"age": number(row)},
        )
        for row in named(cohort(records=48, windows=3, effect=0, step=10), lambda row: number(row) // 2)
    ]
    rows = [changed(row, {"f2": None}) if number(row) < 6 else row for row in rows]
    settings = {"paired": design == "paired", "adjust": ("age",) * (design == "adjusted")}
    found = by_window = 0
    for _ in range(deals):
        dealt = np.repeat(random.permutation(24) % 2, 2)
        dealt ^= np.arange(48) % 2 * (design == "paired")
        comparison = compare([changed(row, {"class": "ab"[dealt[number(row)]]}) for row in rows], **settings)
        found += bool(comparison.findings)
        values, classes = comparison.sample.features["f0"], np.repeat(dealt, 3)
        by_window += (
            stats.ttest_ind(values[classes == 0], values[classes == 1], nan_policy="omit").pvalue < 0.05
        )
    assert found <= stats.binom.ppf(0.95, deals, 0.05) < by_window


def test_a_subjects_file_is_laid_over_the_table():
    lines = [(f"r{n}", SubjectLine(f"p{n % 8}", "ab"[n % 8 < 4], {"age": n % 8})) for n in range(15)]
    subjects = Subjects(Path("s.csv"), lines=[*lines, ("gone", SubjectLine())])
    comparison = compare([changed(row, {"class": None}) for row in cohort(records=16)], subjects)
    assert (comparison.sample.groups, comparison.sample.sizes) == (("b", "a"), [4, 4])
    assert comparison.covariates == ["age"]
    for phrase in (
        "no line for 1 record: r15",
        "1 line of s.csv: gone",
        "class: 4 rows of r15",
        "b has 4 and",
    ):
        assert warning(comparison, phrase)
    assert warning(compare(cohort(records=16)), "Each record counts as a subject")


def test_pairs_are_matched_by_subject_and_incomplete_ones_are_named():
    rows = named(cohort(records=21, effect=0), lambda row: number(row) // 2)
    level = {number(row) // 2: row.values["f0"] for row in rows}
    rows = [
        changed(row, {"f0": 10 * level[number(row) // 2] + number(row) % 2 * (0.1 + number(row) / 100)})
        for row in rows
    ]
    rows = [rows[place] for place in np.random.default_rng(0).permutation(len(rows))]
    comparison = compare(rows, paired=True, only=("well", "ill"))
    tested = comparison.result_of("f0").tested
    assert (tested.test, tested.p_value, tested.effect) == ("Wilcoxon", pytest.approx(2 / 2**10), -1)
    assert "1 subject, s10 (no ill)" in warning(comparison, "every class")
    with pytest.raises(EceError, match=r"10 of 11 subjects are in more than one class.*Give --paired"):
        compare(rows)
    with pytest.raises(EceError, match="says which records are one person's"):
        compare(cohort(), paired=True)


def test_one_subject_in_two_groups_is_left_out():
    comparison = compare(named(cohort(records=20), lambda row: max(number(row), 1)))
    assert comparison.sample.sizes == [9, 9]
    assert "(s1)" in warning(comparison, "more than one class")


def test_a_recording_under_two_names_counts_once():
    rows = cohort(records=16)
    comparison = compare([*rows, *(changed(row, record="copy") for row in rows[:4])])
    assert (comparison.sample.sizes, len(comparison.sample.rows)) == ([8, 8], 64)
    assert "copy and r0" in warning(comparison, "under two names")


def test_three_groups_get_post_hoc_tests():
    rows = [changed(row, {"class": "odd"}) if number(row) % 4 == 0 else row for row in cohort(40, effect=5)]
    result = compare(rows).result_of("f0")
    assert result.tested.test == "Kruskal-Wallis"
    found = {pair.groups: pair.p_adjusted < 0.05 for pair in result.pairs}
    assert found == {("odd", "ill"): True, ("odd", "well"): False, ("ill", "well"): True}


def test_a_numeric_class_gives_a_correlation():
    rows = [changed(row, about={"age": 20 + number(row)}) for row in cohort(records=40, windows=1)]
    rows = [changed(row, {"f1": row.values["f1"] + number(row) / 8}) for row in rows]
    tested = compare(rows, class_column="age").result_of("f1").tested
    expected = stats.spearmanr([row.values["f1"] for row in rows], range(40))
    assert (tested.effect, tested.p_value) == pytest.approx(tuple(expected))

    coded = [changed(row, {"class": str(number(row) % 3)}) for row in rows]
    assert warning(compare(coded), "--as-groups")
    assert compare(coded, as_groups=True).sample.groups == ("0", "1", "2")
    assert compare([changed(row, {"class": str(number(row) % 2)}) for row in rows]).sample.groups == (
        "0",
        "1",
    )


def test_a_feature_that_only_follows_heart_rate_is_named_and_adjusting_removes_it():
    rows = []
    for row in named(cohort(records=60, windows=1, effect=0)):
        rate = 65 + 12 * (number(row) % 2) + 7 * row.values["f2"]
        values = {
            "f0": rate + 3 * row.values["f0"],
            "f1": row.values["f1"] + 4 * (number(row) % 2),
            "f2": None,
        }
        rows.append(changed(row, values, mean_rate_bpm=rate))
    comparison = compare(rows)
    assert [result.feature for result in comparison.findings] == ["f0", "f1"]
    assert "heart rate: f0. " in warning(comparison, "follow heart rate")
    assert [result.feature for result in compare(rows, adjust=("heart_rate",)).findings] == ["f1"]


def test_a_covariate_may_be_a_word_and_may_be_missing():
    facts = [{"sex": "fm"[n // 2 % 2]} if n else {} for n in range(20)]
    rows = [changed(row, about=facts[number(row)]) for row in cohort(records=20)]
    comparison = compare(rows, adjust=("Sex",))
    assert "1 subject (r0)" in warning(comparison, "for want of sex")
    assert [len(group) for group in comparison.findings[0].by_group] == [9, 10]


@pytest.mark.parametrize(
    ("facts", "phrase"),
    [
        ({"fs": 360}, "class goes with the sampling rate: well is 100% at 128 Hz"),
        ({"points": 300}, "length of their windows: 100 points in well against 300 points in ill"),
        ({"shares": {"noise": 0.1}}, "share of noise: 0.1% in well against 10% in ill"),
        ({"shares": {"af": 0.3}}, "share of atrial fibrillation"),
        ({"shares": {"removed": 0.04}}, "share of intervals removed"),
        ({"revisions": {"d2": 2}}, "mixes revisions of d2"),
    ],
)
def test_each_confounder_has_its_own_warning(facts, phrase):
    rows = [changed(row, shares={"noise": 0.001}, revisions={"d2": 1}) for row in named(cohort(records=20))]
    assert compare(rows).warnings == ()
    (only,) = compare([changed(row, **facts) if number(row) % 2 else row for row in rows]).warnings
    assert phrase in only


def test_too_few_subjects_for_any_finding_are_pointed_out():
    assert "corrected p-value of 0.086" in warning(compare(cohort(records=8, effect=50)), "Too few")


def test_a_feature_without_a_test_says_why_and_costs_the_others_nothing():
    rows = [changed(row, {"f1": 3.0, "f2": None if number(row) > 1 else 1.5}) for row in cohort(records=20)]
    first, constant, sparse = compare(rows).features
    assert first.p_adjusted == first.tested.p_value
    assert (constant.reason, sparse.reason) == (
        "all subjects have the same value",
        "too few subjects have a value",
    )


def test_another_programs_table_is_grouped_by_its_subject_column(tmp_path):
    lines = [f"p{n // 3},{n % 7},{'ab'[n // 3 % 2]}" for n in range(48)]
    (tmp_path / "t.csv").write_text("\n".join(["Patient,size,class", *lines]))
    assert compare_table(tmp_path / "t.csv").sample.sizes == [8, 8]
    (tmp_path / "t.csv").write_text("\n".join(["size,class", *(line.partition(",")[2] for line in lines)]))
    assert warning(compare_table(tmp_path / "t.csv"), "each row counts as a subject")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--only", "ill"], "two classes of two subjects or more"),
        (["--adjust", "agee"], "no covariate 'agee'"),
        (["--adjust", "heart_rate"], "No subject has a value of heart_rate"),
        (["--adjust", "class"], "is the class"),
        (["--features", "f9"], "no feature with values 'f9'"),
        (["--subjects", "none.csv"], "no subjects file"),
        (["-o", "report.doc"], "must end in .pdf"),
        (["-o", "t.csv"], "is what the comparison reads"),
    ],
)
def test_refusals(ece, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    run = ece("compare", save(tmp_path / "t.csv", cohort()), *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_each_point_is_a_subject_and_leads_to_its_recording():
    rows = [changed(row, source=f"/db/{number(row)}.hea") for row in cohort()]
    comparison = compare([changed(row, {"f0": None}) if number(row) == 0 else row for row in rows])
    chart = subject_chart(comparison, "f0")
    well, ill = chart.chart.layers[:2]
    assert (len(well.y), len(ill.y)) == (5, 6)
    assert [
        record_source(chart.table.rows[chart.row_near(x, y, 1e-6, 1e-6)])
        for x, y in zip(well.x, well.y, strict=True)
    ] == [f"/db/{record}.hea" for record in (2, 4, 6, 8, 10)]


def foreign_comparison():
    rows = [
        changed(row, {"class": ("对照组", "Больные")[number(row) % 2], "hrv_sdnn_ms": 50 + row.values["f0"]})
        for row in cohort(records=16, features=1)
    ]
    table = table_of([*rows, changed(rows[0], {"class": None}, record="张伟", hash="other")])
    return compare_table(replace(table, path=Path("/home/ann/t.arff")))


@pytest.mark.filterwarnings("error:Glyph")
def test_the_report_and_the_figures_have_real_names_in_any_script(tmp_path):
    comparison = foreign_comparison()
    for name in ("r.pdf", "r.svg", "r.csv"):
        assert save_comparison(tmp_path / name, comparison) == [], "install a CJK font: fonts-wqy-microhei"
    text = pdf_text(tmp_path / "r.pdf")
    for phrase in (
        "对照组 against Больные",
        "1 row of 张伟",
        "SDNN (ms)",
        "Mann-Whitney test [1]",
        "Holm 1979",
    ):
        assert phrase in text
    assert "/home/ann" not in text
    figure = (tmp_path / "r.svg").read_text("utf-8")
    assert all(phrase in figure for phrase in ('width="252pt"', ">SDNN (ms)<", "对照组"))
    assert "median_对照组" in (tmp_path / "r.csv").read_text("utf-8-sig")


def test_without_a_font_the_cause_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    (cause,) = save_comparison(tmp_path / "r.png", foreign_comparison())
    assert cause.startswith("No font on this computer has the characters 对照组")
