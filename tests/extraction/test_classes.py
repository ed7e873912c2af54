import numpy as np
import openpyxl
import pytest
import wfdb

from ece_core.extraction.recipes.subjects import Subjects
from ece_core.support.errors import EceError
from tests.extraction.cohorts import QUICK, printed_rows, write_cohort, write_record

BY_RHYTHM = (*QUICK, "--points", "4s", "--step", "4s", "--label-from", "rhythm", "-o", "-")


def test_mixed_windows_are_left_out_and_counted(ece, tmp_path):
    record = write_record(tmp_path, "r", 0, rhythms=((0.3, "N"), (4, "AFIB"), (13, "VT")))
    run = ece("extract", record, *BY_RHYTHM)
    rows = [(row["start"], row["class"]) for row in printed_rows(run)]
    assert rows == [("0", "N"), ("400", "AFIB"), ("800", "AFIB"), ("1600", "VT")]
    assert "Left out 1 window of mixed rhythm" in run.err
    kept = printed_rows(ece("extract", record, *BY_RHYTHM, "--keep-mixed"))
    assert [row["class"] for row in kept] == ["N", "AFIB", "AFIB", "VT", "VT"]


def test_a_stretch_without_a_marked_rhythm_has_no_class(ece, tmp_path):
    late = write_record(tmp_path, "late", 0, rhythms=((9, "VT"),))
    assert [row["class"] for row in printed_rows(ece("extract", late, *BY_RHYTHM))] == ["?", "?", "VT", "VT"]
    run = ece("extract", write_record(tmp_path, "none", 0, rhythms=()), *BY_RHYTHM)
    assert "no rhythm annotations, so its classes are the survey's" in run.err
    generic = ece("extract", "example:henon", *QUICK, "--label-from", "rhythm", "-o", "-")
    assert {row["class"] for row in printed_rows(generic)} == {"?"}


def test_rr_windows_of_afdb_agree_with_wfdb(ece, data):
    record = str(data / "afdb/04043")
    beats, marks = wfdb.rdann(record, "qrs").sample, wfdb.rdann(record, "atr")
    expected = []
    for start in range(0, len(beats) - 500, 500):
        first, last = np.searchsorted(marks.sample, beats[[start, start + 500]], side="right") - 1
        rhythms = {note.strip("(\0") for note in marks.aux_note[max(first, 0) : last + 1]}
        expected += [(str(start), *rhythms)] if len(rhythms) == 1 else []
    options = ("--features", "ctm", "--points", "500", "--step", "500", "--label-from", "rhythm")
    rows = printed_rows(ece("extract", record, *options, "--jobs", "1", "-o", "-"))
    assert [(row["start"], row["class"]) for row in rows] == expected
    assert {"N", "AFIB"} <= {label for _, label in expected}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("007,Größe\nb,x\n", "utf-8"),
        ("Record;Class\r\n7;Größe\r\nB;x\r\n;\r\n", "utf-8-sig"),
        ("My study\t\t\n\nAge\tLabel\tFile name\n61\tGröße\t007.hea\n70\tx\tb.txt\n", "utf-16"),
        ('sep=;\r"db\\007"; Größe \r"b";"x"\r', "cp1252"),
        ("7.0 Größe\nb   x\n", "utf-8"),
        ("id,record,group\nb,007.dat,Größe\n007,b,x\n", "utf-8"),
    ],
)
def test_label_files_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "labels.csv").write_text(text, encoding, newline="")
    labels = Subjects(tmp_path / "labels.csv", for_classes=True)
    found = [labels.label_of(source) for source in ("/x/db/007.hea", "/x/db/b.txt", "/x/db/70.hea")]
    assert found == ["Größe", "x", None]


def test_the_fullest_name_wins_and_a_conflict_is_refused(tmp_path):
    (tmp_path / "l.csv").write_text("1;any, really\nb/1;that one\n2;x\n2;y\n")
    labels = Subjects(tmp_path / "l.csv", for_classes=True)
    assert [labels.label_of(f"/{folder}/1.hea") for folder in "ab"] == ["any, really", "that one"]
    with pytest.raises(EceError, match="more than one class: x, y"):
        labels.label_of("/a/2.hea")


def test_columns_that_cannot_be_told_apart_are_refused(tmp_path):
    (tmp_path / "l.csv").write_text("100,61,normal\n")
    with pytest.raises(EceError, match="headed record and class"):
        Subjects(tmp_path / "l.csv", for_classes=True)


def test_a_workbook_and_a_record_that_it_lacks(ece, tmp_path):
    book = openpyxl.Workbook()
    for cells in (("record", "class"), (0, "a"), (1, "b"), (3, 4)):
        book.active.append(cells)
    book.save(tmp_path / "l.xlsx")
    run = ece("extract", write_cohort(tmp_path / "c"), *QUICK, "--label-from", tmp_path / "l.xlsx", "-o", "-")
    classes = {row["record"]: row["class"] for row in printed_rows(run)}
    assert classes == {"well/00": "a", "ill/01": "b", "well/02": "?", "ill/03": "4"}
    assert "gives well/02 no class" in run.err


def test_a_spreadsheets_missing_value_is_no_class(tmp_path):
    cells = ["#N/A", "#REF!", "#DIV/0!", "NA", "n/a", "", "?", "-", "#1"]
    (tmp_path / "l.csv").write_text("".join(f"{number},{cell}\n" for number, cell in enumerate(cells)))
    labels = Subjects(tmp_path / "l.csv", for_classes=True)
    assert [labels.label_of(f"/db/{number}.hea") for number in range(9)] == [None] * 7 + ["-", "#1"]
    (tmp_path / "l.csv").write_text("record,age,class\n1,61,\n")
    with pytest.raises(EceError, match="gives no record a class"):
        Subjects(tmp_path / "l.csv", for_classes=True)


def test_a_class_that_is_spelled_in_two_ways_is_pointed_out(ece, tmp_path):
    (tmp_path / "l.csv").write_text("0,Normal\n1,caf\u00e9\n2,normal\n3,cafe\u0301\n", "utf-8")
    run = ece("extract", write_cohort(tmp_path / "c"), *QUICK, "--label-from", tmp_path / "l.csv", "-o", "-")
    assert [row["class"] for row in printed_rows(run)] == ["caf\u00e9", "caf\u00e9", "Normal", "normal"]
    warning, noted = run.err.splitlines()
    assert "a note on noise" in noted  # the records are sines, not ECGs
    assert "has the classes 'Normal' and 'normal'" in warning


def test_a_recording_under_a_second_name_is_pointed_out(ece, tmp_path):
    first, copy = write_record(tmp_path / "well", "a", 0), write_record(tmp_path / "ill", "b", 0)
    warning = "ill/b is the same recording as well/a"
    assert warning in ece("extract", first, copy, *QUICK, "-o", "-").err
    for start in (0, 5):
        told = ece("extract", first, *QUICK, "--start", start, "-o", tmp_path / "t.arff").err
        assert "warning" not in told.replace("warning: noise:", "")  # the record is a sine, not an ECG
    assert warning in ece("extract", copy, *QUICK, "-o", tmp_path / "t.arff").err
