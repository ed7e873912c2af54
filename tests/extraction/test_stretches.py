"""Windows by clock time and by named stretches, and what a subjects file adds to rows."""

import datetime
import shlex

import numpy as np
import pytest
import wfdb

from ece_core.extraction.recipes.command import extract_command
from ece_core.extraction.recipes.options import with_options
from ece_core.extraction.recipes.recipe import Recipe, load_recipe, save_recipe
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import printed_rows

RATE = ("--series", "rr", "--features", "hrv_time", "-o", "-")


@pytest.fixture(scope="module")
def tilt(tmp_path_factory):
    """From 23:50: ten minutes at 60 a minute, ten at 75, and ten at 100."""
    folder = tmp_path_factory.mktemp("tilt")
    beats = np.r_[np.arange(50, 60_000, 100), np.arange(60_030, 120_000, 80), np.arange(120_010, 180_000, 60)]
    marks = [(sample, "N", "") for sample in beats] + [
        (300, '"', "rest"),
        (60_200, '"', "tilt"),
        (120_000, '"', "walk"),
    ]
    samples, symbols, notes = zip(*sorted(marks), strict=True)
    for name in ("a", "b"):
        signal = np.random.default_rng(ord(name)).normal(size=(180_000, 1))
        start = datetime.time(23, 50)
        wfdb.wrsamp(name, 100, ["NU"], ["RESP"], signal, fmt=["16"], base_time=start, write_dir=str(folder))
        wfdb.wrann(name, "atr", np.array(samples), list(symbols), aux_note=list(notes), write_dir=str(folder))
    return folder


def rates(run):
    assert run.status == 0, run.err
    return [(row["class"], round(float(row["hrv_rate_bpm"]))) for row in printed_rows(run)]


def test_a_window_by_the_clock_crosses_midnight(ece, tilt, tmp_path):
    assert rates(ece("extract", tilt / "a", "--start", "00:01", "--points", "5min", *RATE)) == [("?", 75)]
    night = ("--start", "23:55", "--end", "0:15")
    sliding = ece("extract", tilt / "a", *night, "--points", "5min", "--step", "5min", *RATE)
    assert [rate for _, rate in rates(sliding)] == [60, 75, 75, 100]
    assert printed_rows(ece("extract", tilt / "a", *night, *RATE))[0]["points"] == str(300 + 750 + 500)
    assert len(ece("series", tilt / "a", *night).out.split()) == 120_000
    ece("extract", tilt / "a", *night, *RATE[:-1], tmp_path / "t.arff")
    assert ece("verify", tmp_path / "t.arff").status == 0
    excluded = ece("extract", tilt / "a", "--points", "all", "--exclude", "23:00-00:10", *RATE)
    assert rates(excluded) == [("?", 100)]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--start", "12:00"], "from 23:50:00 to 00:20:00"),
        (["--start", "25:00"], "clock time such as"),
        (["--start", "00:10", "--end", "50min"], "is past that of"),
        (["--start", "10min", "--end", "5min"], "must be after the start"),
        (["--start", "00:10", "--end", "00:11", "--points", "5min"], "past the chosen end"),
        (["--label-from", "stretch"], "needs --stretches"),
        (["--stretches", "rest=5min-2min"], "must end after it starts"),
        (["--stretches", "nowhere.csv"], "no file of stretches"),
    ],
)
def test_a_bad_time_is_refused(ece, tilt, options, named):
    run = ece("extract", tilt / "a", *options, *RATE)
    assert (run.status, named in run.err) == (2, True), run.err


def test_a_night_that_the_record_covers_in_part_says_so(ece, tilt):
    for options in (("--start", "23:45", "--end", "00:00"), ("--stretches", "night=23:45-00:00")):
        run = ece("extract", tilt / "a", *options, *RATE)
        assert (rates(run), "only 10 of the 15 minutes" in run.err) == ([("?", 60)], True)
    assert rates(ece("extract", tilt / "a", "--start", "00:10", "--end", "06:00", *RATE)) == [("?", 100)]


def test_a_record_without_a_clock_says_so(ece, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n" * 200)
    assert "does not say at what time" in ece("extract", tmp_path / "rr.txt", "--start", "23:00", *RATE).err


def test_event_marks_give_stretches_and_classes(ece, tilt, tmp_path):
    options = ("extract", tilt / "a", "--stretches", "events", "--label-from", "stretch")
    assert rates(ece(*options, *RATE)) == [("rest", 60), ("tilt", 75), ("walk", 100)]
    sliding = ece(*options, "--start", "1min", "--points", "4min", "--step", "4min", *RATE)
    assert [name for name, _ in rates(sliding)] == ["rest", "rest", "tilt", "tilt", "walk", "walk"]
    for _ in range(2):
        ece(*options, *RATE[:-1], tmp_path / "t.csv")
    assert [row.provenance["stretch"] for row in read_table(tmp_path / "t.csv").rows] == [
        "rest",
        "tilt",
        "walk",
    ]
    assert ece("verify", tmp_path / "t.csv").status == 0


def test_a_file_gives_stretches_to_all_records_or_to_one(ece, tilt, tmp_path):
    lines = [
        "Record;Name;Start (s);End;Duration",
        ";early;10,5;5min;",
        "b.hea;late;00:12;;00:05:00",
        "a;lost;2h;3h;",
    ]
    (tmp_path / "s.csv").write_text("\n".join(lines))
    run = ece(
        "extract", tilt, "--stretches", tmp_path / "s.csv", "--label-from", "stretch", "--jobs", "1", *RATE
    )
    assert rates(run) == [("early", 60), ("early", 60), ("late", 100)]
    assert "The stretch lost has no row" in run.err


def test_the_table_remembers_the_subjects(ece, tilt, tmp_path):
    (tmp_path / "s.csv").write_text("record,subject,class,age\na,s1,young,31\nc,s2,old,70\n")
    run = ece(
        "extract", tilt, "--subjects", tmp_path / "s.csv", "--jobs", "1", *RATE[:-1], tmp_path / "t.arff"
    )
    first, second = read_table(tmp_path / "t.arff").rows
    assert (first.label, first.provenance["subject"], first.provenance["about"]) == (
        "young",
        "s1",
        {"age": 31},
    )
    assert (second.label, "subject" in second.provenance) == (None, False)
    assert ("no line for 1 record" in run.err, "No record was found for 1 line" in run.err) == (True, True)


@pytest.mark.parametrize(
    "options",
    [
        {
            "cleaning": "strict",
            "interpolate": True,
            "rr_limits": "300ms-2s",
            "exclude": ["noise", "1-2min", "af"],
        },
        {"preset": "ecg", "resample": 0, "baseline_filter": False, "z_scores": True, "column": 2},
        {"preset": "ecg", "series": "rr", "start": "23:00", "end": "6:00", "points": 1000},
        {"stretches": "night=23:00-06:00", "label_from": "stretch", "subjects": "s.csv"},
    ],
)
def test_the_new_options_come_back_from_a_recipe_and_from_a_command(ece, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    recipe = with_options(Recipe(), options)
    save_recipe(recipe, tmp_path / "r.toml")
    assert load_recipe(tmp_path / "r.toml") == recipe
    ece(*shlex.split(extract_command("absent", recipe, shell="posix"))[1:], "--save-recipe", "again.toml")
    assert load_recipe(tmp_path / "again.toml") == recipe
