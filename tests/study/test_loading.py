import numpy as np
import pytest

from ece_core.study.loading import Roles, load_dataset
from ece_core.support.errors import EceError
from ece_core.tables.model import Row
from tests.study.cohorts import changed, cohort, save

FOREIGN = """\
@relation clinic
@attribute id numeric
@attribute start real
@attribute smoker {no, yes, unused}
@attribute remark string
@attribute empty numeric
@attribute ward {a, b, c}
@attribute outcome {'never seen', good, 'not good'}
@data
1, 1.5, no, 'x', ?, a, good
2, ?, yes, 'y', ?, b, 'not good'
3, 2.5, no, 'z', ?, b, ?
4, 3.5, ?, 'w', ?, c, good
"""


def warned(dataset, phrase):
    return any(phrase in warning for warning in dataset.warnings)


@pytest.mark.parametrize("name", ["t.arff", "t.csv"])
@pytest.mark.parametrize("ids", [False, True])
def test_our_tables_give_their_features_and_records_and_no_warning(tmp_path, name, ids):
    dataset = load_dataset(save(tmp_path / name, cohort(), ids))
    assert dataset.feature_names == ["f0", "f1", "f2"]
    assert dataset.records.tolist() == np.repeat(range(12), 4).tolist()
    assert [dataset.classes[code] for code in dataset.codes[[0, 4]]] == ["well", "ill"]
    assert dataset.warnings == ()


def test_id_columns_still_group_rows_once_the_comments_are_gone(tmp_path):
    path = save(tmp_path / "t.arff", cohort(step=50), ids=True)
    path.write_text("".join(line for line in path.read_text().splitlines(True) if line[0] != "%"))
    dataset = load_dataset(path)
    assert dataset.feature_names == ["f0", "f1", "f2"]
    assert len(dataset.record_names) == 12
    assert warned(dataset, "Overlapping windows")


def test_records_are_told_apart_by_content(tmp_path):
    one_name = [changed(row, record="rr") for row in cohort()]
    assert len(set(load_dataset(save(tmp_path / "a.arff", one_name)).record_names)) == 12
    renamed = [changed(row, record=f"copy{place}") for place, row in enumerate(cohort())]
    assert len(load_dataset(save(tmp_path / "b.arff", renamed)).record_names) == 12


def test_a_row_with_a_name_alone_joins_the_record_of_that_name(tmp_path):
    rows = cohort()
    rows[1] = Row(rows[1].values)
    assert load_dataset(save(tmp_path / "t.arff", rows, ids=True)).records[:5].tolist() == [0, 0, 0, 0, 1]
    without_ids = load_dataset(save(tmp_path / "u.arff", rows))
    assert without_ids.records[:5].tolist() == [0, -1, 0, 0, 1]
    assert warned(without_ids, "leaves out 1 row whose record is unknown")


def test_a_group_joins_records_and_never_splits_one(tmp_path):
    patients = [1, 1, 1, 2] + [2] * 4 + [3] * 4 + [None] * 4
    rows = [changed(row, {"f_patient": p}) for row, p in zip(cohort(records=4), patients, strict=True)]
    dataset = load_dataset(save(tmp_path / "t.arff", rows), Roles(group="f_patient"))
    assert dataset.records.tolist() == [0] * 8 + [1] * 4 + [-1] * 4
    assert "f_patient" not in dataset.feature_names
    assert not warned(dataset, "Overlapping")


def test_a_foreign_table_keeps_what_can_be_learnt_from(tmp_path):
    (tmp_path / "t.arff").write_text(FOREIGN)
    dataset = load_dataset(tmp_path / "t.arff", Roles(ignore=["ward"]))
    assert dataset.feature_names == ["start", "smoker"]
    np.testing.assert_array_equal(dataset.values, [[1.5, 0], [np.nan, 1], [3.5, np.nan]])
    assert dataset.classes == ("good", "not good")
    assert dataset.table_rows.tolist() == [0, 1, 3]
    for phrase in ("--group id", "identifier: id", "text: remark", "any value: empty", "class: 1 row"):
        assert warned(dataset, phrase)


def test_a_row_number_under_any_name_is_no_feature(tmp_path):
    lines = [f"{place},{place + 1},{place % 7},{'abc'[place // 4]}" for place in range(12)]
    (tmp_path / "t.csv").write_text("\n".join(["Unnamed: 0,X,beats,class", *lines]))
    dataset = load_dataset(tmp_path / "t.csv", Roles(only=["a", "c"]))
    assert dataset.feature_names == ["beats"]
    assert warned(dataset, "identifier: Unnamed: 0 and X")


def test_a_stray_word_does_not_make_measurements_nominal(tmp_path):
    lines = [f"{place / 7 if place else 'n.d.'},{'12x'[place % 3]},{'ab'[place % 2]}" for place in range(30)]
    (tmp_path / "t.csv").write_text("\n".join(["ctm,grade,class", *lines]))
    dataset = load_dataset(tmp_path / "t.csv")
    assert dataset.feature_names == ["grade"]
    assert warned(dataset, "the text 'n.d.' among its numbers (write ? for a missing value): ctm")


def test_a_patient_with_several_records_is_pointed_out(tmp_path):
    lines = ["200,ann,1.5,a", "200,ann,2.5,a", "201,bob,3.5,b", "202,bob,4.5,b"]
    (tmp_path / "t.csv").write_text("\n".join(["record,Patient,d2,class", *lines]))
    assert warned(load_dataset(tmp_path / "t.csv"), "In the column Patient, bob has several records")
    assert not warned(load_dataset(tmp_path / "t.csv", Roles(group="Patient")), "several records")


def test_a_beat_table_is_labelled_by_its_reference_labels(tmp_path):
    (tmp_path / "t.csv").write_text("record,sample,label,rr_ms,predicted\n100,5,N,800,N\n101,9,V,500,N\n")
    dataset = load_dataset(tmp_path / "t.csv")
    assert (dataset.feature_names, dataset.classes) == (["rr_ms"], ("N", "V"))
    assert dataset.record_names == ("100", "101")


def test_whole_numbers_can_be_classes(tmp_path):
    (tmp_path / "t.csv").write_text(",age,outcome\n0,50,0\n1,60,1\n2,70,2\n")
    dataset = load_dataset(tmp_path / "t.csv", Roles(only=["0", "2"]))
    assert (dataset.feature_names, dataset.classes) == (["age"], ("0", "2"))
    assert dataset.table_rows.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        (Roles(class_column="start"), "are not classes"),
        (Roles(class_column="empty"), "label them first"),
        (Roles(group="wards"), "did you mean ward"),
        (Roles(only=["bad"]), "choose from good, not good"),
        (Roles(ignore=["start", "smoker", "ward"]), "no feature"),
    ],
)
def test_refusals(tmp_path, roles, message):
    (tmp_path / "t.arff").write_text(FOREIGN)
    with pytest.raises(EceError, match=message):
        load_dataset(tmp_path / "t.arff", roles)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (cohort(records=9), "Too few subjects: ill has 4."),
        (cohort(step=99), "Overlapping windows: 48 of 48 rows"),
        (cohort(rates=(128, 360)), "The class goes with the sampling rate: "),
    ],
)
@pytest.mark.parametrize("name", ["t.arff", "t.csv"])
def test_each_trap_has_its_own_warning(tmp_path, name, rows, warning):
    (only,) = load_dataset(save(tmp_path / name, rows)).warnings
    assert only.startswith(warning)


def test_rates_that_both_classes_share_get_a_milder_warning(tmp_path):
    rows = [changed(row, fs=360) if place < 24 else row for place, row in enumerate(cohort())]
    (only,) = load_dataset(save(tmp_path / "t.arff", rows)).warnings
    assert only.startswith("The table mixes sampling rates")
    assert "--resample 128" in only


def test_the_ticks_of_a_list_are_no_sampling_rate(tmp_path):
    rows = [changed(row, beats="list") for row in cohort(rates=(1000, 10_000))]
    assert load_dataset(save(tmp_path / "t.arff", rows)).warnings == ()


def test_a_copy_in_another_format_is_noticed(tmp_path):
    rows = cohort(features=5)
    dataset = load_dataset(save(tmp_path / "t.arff", [*rows, changed(rows[0], record="copy", hash="new")]))
    assert warned(dataset, "r0 and copy have a row with the very same values")


def test_the_quality_columns_are_inputs_only_when_asked_for(tmp_path):
    lines = [f"r{n},{n * 7 % 5},{100 * (n % 2)},{'ab'[n % 2]}" for n in range(12)]
    (path := tmp_path / "t.csv").write_text("\n".join(["record,sampen,quality_af_pct,class", *lines]))
    plain, asked = load_dataset(path), load_dataset(path, Roles(with_quality=True))
    assert (plain.feature_names, asked.feature_names) == (["sampen"], ["sampen", "quality_af_pct"])
    assert warned(plain, "--with-quality")
    assert warned(asked, "give the class away")
    assert not warned(load_dataset(path, Roles(ignore=["quality_af_pct"])), "quality")
