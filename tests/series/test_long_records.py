"""One window of a long ECG needs little of it, and is the same as in the whole series."""

import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from ece_core.beats.blocks import BeatGrid
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import open_series, select, with_count
from ece_core.support.errors import EceError
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import QUICK, printed_rows, write_cohort

FS, HOUR = 120, 3600
LATE = ("--series", "nn", "--start", "3h", "--points", "5min")
BY_COUNT = ("--series", "nn", "--points", "200")


def write_long_ecg(folder, hours):
    """The ectopic example again and again. It is flat from 2 h 10 min for 20 minutes."""
    signal = np.resize(open_record("example:ectopic").read(0)[::3], hours * HOUR * FS)
    signal[130 * 60 * FS : 150 * 60 * FS] = 0
    wfdb.wrsamp("long", FS, ["mV"], ["II"], signal[:, None], fmt=["16"], write_dir=str(folder))
    return folder / "long"


def watch_detection(monkeypatch):
    """Returns the list that gets the start of each block in which beats are detected, in hours."""
    starts, computed = [], BeatGrid._computed

    def noted(grid, segments):
        starts.append(round(segments[0].start / HOUR, 1))
        return computed(grid, segments)

    monkeypatch.setattr(BeatGrid, "_computed", noted)
    return starts


@pytest.fixture(scope="module")
def long_ecg(tmp_path_factory):
    return write_long_ecg(tmp_path_factory.mktemp("holter"), hours=5)


@pytest.fixture(scope="module")
def record(long_ecg):
    return open_record(long_ecg)


def contents(window):
    arrays = window.values, window.times, window.removed.times, window.removed.causes
    return [each.tolist() for each in arrays], window.span, window.shares, window.notes, window.breaks


@pytest.mark.parametrize(
    "series",
    [Selection("rr"), Selection("nn"), Selection("nn", interpolate=True, exclude="noise,179min-181min")],
)
def test_a_window_is_the_same_whatever_was_read(record, series):
    whole = open_series(record, series)
    # At the start, across the seam of two blocks, around and within the flat stretch, and at the end.
    for start in ("0s", "1700s", "128min", "149min", "178min", "17700s"):
        for points in (250, "300s"):
            wanted = replace(series, start=start, points=points)
            truth, alone = whole.with_window(wanted).window(), select(record, wanted, counted=False)
            assert contents(alone) == contents(truth)
            assert (alone.start, with_count(alone).start) == (None, truth.start)
    emptied = replace(series, start="140min", points="60s")
    assert contents(select(record, emptied, counted=False)) == contents(whole.with_window(emptied).window())


def test_a_shape_is_read_as_in_the_whole_series(tmp_path):
    """Of an R and an S wave that are nearly alike, the one is taken that is usual in that half hour."""
    beats = np.arange(100, 2 * HOUR * 100 - 100, 50)
    signal = np.random.default_rng(0).normal(0, 0.005, 2 * HOUR * 100)
    signal[beats] += np.where(beats < 70_000, 0.5, 1.0)
    signal[beats + 3] -= 1.0
    wfdb.wrsamp("rs", 100, ["mV"], ["II"], signal[:, None], fmt=["16"], write_dir=str(tmp_path))
    wfdb.wrann("rs", "atr", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    record, wanted = open_record(tmp_path / "rs"), Selection("r-amplitude", start="60s", points="30s")
    heights = select(record, wanted).values
    assert heights == pytest.approx(0.5, abs=0.05)
    assert heights.tolist() == open_series(record, wanted).window().values.tolist()


@pytest.mark.parametrize("start", ["17900s", "6h"])
def test_a_window_past_the_end_is_refused_with_the_size_of_the_whole(record, start):
    wanted = Selection("nn", start=start, points="300s")
    with pytest.raises(EceError, match=f"has {open_series(record, wanted).length} points"):
        select(record, wanted, counted=False)


def test_an_early_window_needs_no_later_beats(ece, long_ecg, monkeypatch):
    detected = watch_detection(monkeypatch)
    run = ece("extract", long_ecg, "--series", "nn", "--start", "600s", "--features", "ctm", "-o", "-")
    assert int(printed_rows(run)[0]["start"]) > 400
    assert 0 < len(detected) <= 2
    assert "--no-count" not in run.err


@pytest.mark.parametrize(
    "words",
    [
        ("series", *LATE),
        ("check", *LATE, "--surrogates", "19"),
        ("extract", *LATE, "--no-count", "--features", "hrv_time", "-o", "-"),
        ("extract", "--series", "nn", "--stretches", "nap=3h-185min", "--no-count", "-o", "-"),
    ],
)
def test_a_late_window_needs_no_earlier_beats(ece, long_ecg, monkeypatch, words):
    detected = watch_detection(monkeypatch)
    assert ece(words[0], long_ecg, *words[1:]).status == 0
    assert sorted(detected) == [2.5, 3.0]


def test_a_row_without_the_count_differs_in_nothing_else(ece, long_ecg):
    late = ("--series", "nn", "--start", "270min", "--points", "5min", "-o", "-")
    words = ("extract", long_ecg, *late, "--features", "hrv_time,hrv_freq,sampen,turbulence,quality")
    counted, uncounted = ece(*words), ece(*words, "--no-count")
    (row,) = printed_rows(counted)
    assert int(row["start"]) > 10_000
    assert printed_rows(uncounted) == [row | {"start": "?"}]
    assert "--no-count" in counted.err
    assert "--no-count" not in uncounted.err


@pytest.mark.parametrize("form", ["arff", "csv"])
def test_a_table_knows_its_uncounted_windows_by_their_times(ece, tmp_path, form):
    table = tmp_path / f"t.{form}"
    words = ("extract", "example:ectopic", *BY_COUNT, "--features", "pe", "-o", table)
    for more in (("60s", "--no-count"), ("90s", "--no-count"), ("120s",), ("60s",), ("120s", "--no-count")):
        assert ece(*words, "--start", *more).status == 0
    known = [row.provenance for row in read_table(table).rows]
    assert [(each["from"], "start" in each) for each in known] == [
        ("60s", False),
        ("90s", False),
        ("120s", True),
    ]
    assert ece("verify", table).status == 0
    value = repr(read_table(table).rows[1].values["pe"])
    table.write_text(table.read_text().replace(value, "0.5"))
    assert "from 90s): pe is 0.5" in ece("verify", table).out


def test_a_study_finds_overlap_and_repeats_without_the_count(ece, tmp_path):
    folder, table = write_cohort(tmp_path / "c", records=6, seconds=200), tmp_path / "t.arff"
    options = ("--series", "rr", "--points", "60s", *QUICK, "--label-from", "folder", "-o", table)

    def add(start, *more):
        assert ece("extract", folder, *options, "--jobs", "1", "--start", start, *more).status == 0

    def said(command):
        run = ece(command, table, *("--models", "naive-bayes", "--permutations", "0") * (command == "study"))
        assert run.status == 0
        return run.out + run.err

    add("10s", "--no-count")
    add("70s", "--no-count")
    assert "Overlapping windows" not in said("study")
    assert "Left out as repeats" not in said("compare")
    add("70s", "--again")
    assert "Overlapping windows: 12 of 18" in said("study")
    assert "Left out as repeats" in said("compare")


def test_a_check_gives_its_first_point_unless_told_not_to(ece):
    words = ("check", "example:sinus", *BY_COUNT, "--start", "60s", "--surrogates", "19")
    counted, uncounted = (json.loads(ece(*words, "--json", *more).out) for more in ((), ("--no-count",)))
    first = open_series(open_record("example:sinus"), Selection("nn")).index_at(60)
    assert (counted["start"], uncounted["start"]) == (first, None)
    assert counted["d2"] == uncounted["d2"]
    assert "200 points from 60 s" in ece(*words).out


@pytest.mark.parametrize("command", [("check",), ("extract", "-o", "-")])
def test_sliding_windows_are_always_counted(ece, command):
    run = ece(*command, "example:sinus", "--series", "rr", "--step", "100", "--no-count")
    assert (run.status, "leave out one of the two" in run.err) == (2, True)
