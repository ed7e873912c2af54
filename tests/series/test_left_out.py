"""Each window says what it held, and nothing is joined across what was left out."""

import numpy as np
import pytest
import wfdb

from ece_core import measures
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.survey.marks import marked, save_marks
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import printed_rows

HRV = ("--features", "hrv_time,quality", "-o", "-")
FIVE_MINUTES = ("--series", "nn", "--points", "5min", "--step", "5min")


def write_beats(folder, intervals_ms, labels=None, rhythms=((0, "N"),)):
    ticks = np.r_[0, np.cumsum(intervals_ms)]
    marks = [(tick, label, "") for tick, label in zip(ticks, labels or "N" * len(ticks), strict=True)]
    marks += [(1000 * second, "+", f"({name}") for second, name in rhythms]
    samples, symbols, notes = zip(*sorted(marks), strict=True)
    wfdb.wrann("r", "atr", np.array(samples), list(symbols), aux_note=list(notes), write_dir=str(folder))
    (folder / "r.hea").write_text(f"r 0 1000 {ticks[-1]}\n")
    return folder / "r"


@pytest.fixture
def with_af(tmp_path):
    """Twenty minutes in which the intervals alternate by 20 ms, with AF from 400 s to 900 s."""
    irregular = np.random.default_rng(0).permutation([400, 600, 800, 1000, 1200] * 125)
    intervals = [*[990, 1010] * 200, *irregular, *[740, 760] * 200]
    return write_beats(tmp_path, intervals, rhythms=((0, "N"), (400, "AFIB"), (900, "N")))


def numbers(rows, name):
    return [None if row[name] == "?" else float(row[name]) for row in rows]


@pytest.mark.parametrize("has_signal", [False, True])
def test_a_window_that_starts_before_the_annotations_says_what_it_lacks(ece, tmp_path, has_signal):
    example = open_record("example:sinus")
    marked = example.annotations("atr").beats().samples
    marked = marked[marked >= 100 * 360]
    (tmp_path / "r.hea").write_text(f"r 0 360 {marked[-1]}\n")
    if has_signal:
        wfdb.wrsamp("r", 360, ["mV"], ["II"], example.read(0)[:, None], fmt=["16"], write_dir=str(tmp_path))
    wfdb.wrann("r", "atr", marked, ["N"] * len(marked), write_dir=str(tmp_path))

    def row(*window):
        return printed_rows(ece("extract", tmp_path / "r", "--series", "nn", *window, *HRV))[0]

    first = row("--points", "5min", "--step", "5min")
    assert float(first["quality_removed_pct"]) == pytest.approx(marked[0] / 360 / 3, abs=1)
    cause = "no beats in" if has_signal else "Noise fills"
    assert f"{cause} {marked[0] / 360 / 300:.0%} of the window" in first["notes"]
    assert row("--start", "10s", "--points", "2min")["hrv_rmssd_ms"] == "?"
    assert row("--stretches", "rest=0-5min")["quality_removed_pct"] == first["quality_removed_pct"]
    # From point 0, the five minutes begin with the first beat.
    assert float(row("--points", "5min")["quality_removed_pct"]) < 1


def test_af_stays_in_and_is_named_with_its_share(ece, with_af):
    run = ece("extract", with_af, *FIVE_MINUTES, *HRV)
    rows = printed_rows(run)
    assert numbers(rows, "quality_af_pct") == pytest.approx([0, 200 / 3, 100, 0])
    assert numbers(rows, "quality_removed_pct")[2] == 0
    assert numbers(rows, "hrv_rmssd_ms")[2] > 300
    assert "af: Atrial fibrillation or flutter fills 67% of the window" in rows[1]["notes"]
    assert "--exclude af" in rows[1]["notes"]
    assert "af" not in rows[0]["notes"]
    assert "a note on af in 2" in run.err


def test_excluded_af_is_never_joined_and_an_emptied_window_has_a_reason(ece, with_af, tmp_path):
    rows = printed_rows(ece("extract", with_af, *FIVE_MINUTES, "--exclude", "af", *HRV))
    assert numbers(rows, "hrv_rmssd_ms") == pytest.approx([20, 20, None, 20])
    assert numbers(rows, "quality_removed_pct") == pytest.approx([0, 200 / 3, 100, 0])
    assert "Too little is left: 100% of the window" in rows[2]["notes"]
    (row,) = printed_rows(
        ece("extract", with_af, *FIVE_MINUTES[:4], "--start", "0s", "--exclude", "30s-260s", *HRV)
    )
    assert (row["hrv_rmssd_ms"], "Too little is left: 77%" in row["notes"]) == ("?", True)
    whole = ("--series", "rr", "--points", "all", "--exclude", "af", "--features", "hrv_time,pe")
    (row,) = printed_rows(ece("extract", with_af, *whole, "-o", "-"))
    assert float(row["hrv_rmssd_ms"]) == pytest.approx(20)
    assert "longest unbroken piece is used, 400 of 800 points" in row["notes"]

    table = tmp_path / "t.csv"
    for _ in range(2):
        ece("extract", with_af, *FIVE_MINUTES, "--exclude", "af,5min-15min", *HRV[:-1], table)
        assert len(read_table(table).rows) == 4
    assert ece("verify", table).status == 0
    assert "exclude is af in the table" in ece("extract", with_af, *FIVE_MINUTES, *HRV[:-1], table).err


def test_the_users_marks_count_for_every_series_and_for_verify(ece, with_af, tmp_path):
    table = tmp_path / "t.arff"
    ece("extract", with_af, *FIVE_MINUTES, *HRV[:-1], table)
    save_marks(open_record(with_af), marked(marked((), 60, 120, "excluded"), 1000, 1030, "noise"))
    rows = printed_rows(ece("extract", with_af, *FIVE_MINUTES, *HRV))
    assert numbers(rows, "quality_removed_pct")[::3] == pytest.approx([20, 10], abs=0.5)
    assert ("The user excluded 20%" in rows[0]["notes"], "noise: Noise fills 10%" in rows[3]["notes"]) == (
        True,
        True,
    )
    rr = select(open_record(with_af), Selection("rr", points="all"))
    assert not ((rr.times > 60) & (rr.times <= 120)).any()
    assert ((rr.times > 1000) & (rr.times < 1030)).sum() > 30
    assert "the share of excluded is 0 in the table and 0.2 now" in ece("verify", table).out
    assert "made with other marks" in ece("extract", with_af, *FIVE_MINUTES, *HRV[:-1], table).err
    assert ece("update", table).status == 0
    assert read_table(table).cells("quality_removed_pct") == numbers(rows, "quality_removed_pct")
    assert ece("verify", table).status == 0
    assert (
        "other excluded times"
        in ece("extract", with_af, *FIVE_MINUTES, "--exclude", "1-2min", *HRV[:-1], table).err
    )


def test_the_share_removed_is_the_windows_own(ece, tmp_path):
    """Each seventh beat of the second five minutes is ventricular, and takes two intervals with it."""
    labels = "N" * 301 + "NNNVNNN" * 43 + "N" * 600
    record = write_beats(tmp_path, np.resize([990, 1010], len(labels) - 1), labels)
    rows = printed_rows(ece("extract", record, *FIVE_MINUTES, *HRV))
    assert numbers(rows, "quality_removed_pct") == pytest.approx([0, 200 / 7, 0, 0], abs=0.3)
    assert ["cleaning:" in row["notes"] for row in rows] == [False, True, False, False]
    assert "29% of the window" in rows[1]["notes"]
    filled = select(open_record(record), Selection("nn", start="300s", points="300s", interpolate=True))
    assert (len(filled.values), len(filled.removed)) == (300, 86)


def test_excluded_samples_split_a_signal(ece):
    options = ("example:sinus", "--points", "10s", "--exclude", "2s-3s")
    series = select(open_record("example:sinus"), Selection(points="10s", exclude="2s-3s"))
    assert [(piece.start, len(piece.values)) for piece in series.pieces()] == [(0, 720), (1080, 2520)]
    (row,) = printed_rows(ece("extract", *options, "--features", "sampen", "-o", "-"))
    after = open_record("example:sinus").read(0, 1080, 3600)
    assert (row["points"], float(row["sampen"])) == ("3600", measures.sample_entropy(after))
    assert ece("series", *options).out.split().count("nan") == 360


def test_a_record_without_rhythm_marks_gets_its_classes_from_the_survey(ece, tmp_path):
    for name in ("sinus", "af"):
        (tmp_path / f"{name}.txt").write_text(ece("series", f"example:{name}", "--series", "rr").out)
    options = ("--points", "100", "--step", "100", "--label-from", "rhythm", "--features", "ctm", "-o", "-")
    assert {row["class"] for row in printed_rows(ece("extract", tmp_path / "sinus.txt", *options))} == {"N"}
    assert "AFIB" in {row["class"] for row in printed_rows(ece("extract", tmp_path / "af.txt", *options))}


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--exclude", "afib"], "choose from af"),
        (["--exclude", "10min"], "two times"),
        (["--exclude", "100-200"], "a time such as"),
        (["--resample", "-5"], "from 1 to"),
        (["--series", "rr", "--resample", "4"], "from 50 Hz"),
        (["--rr-limits", "2s-1s"], "must end after"),
    ],
)
def test_a_bad_choice_is_refused(ece, options, named):
    run = ece("series", "example:sinus", *options)
    assert (run.status, named in run.err) == (2, True), run.err


def test_cleaning_implies_nn_and_says_where_it_does_nothing(ece):
    options = (
        "extract",
        "example:ectopic",
        "--cleaning",
        "strict",
        "--points",
        "100",
        "--features",
        "ctm",
        "-o",
        "-",
    )
    assert printed_rows(ece(*options))[0]["series"] == "nn"
    assert "does nothing to rr" in ece(*options, "--series", "rr").err


def test_no_interval_of_ventricular_fibrillation_is_normal(tmp_path):
    record = write_beats(tmp_path, [990, 1010] * 150, rhythms=((0, "N"), (100, "VF"), (130, "N")))
    series = select(open_record(record), Selection("nn", points="all"))
    assert (len(series.values), set(series.removed.causes)) == (270, {"ventricular"})
    assert "ventricular: Ventricular rhythm fills 10% of the window, and is left out." in series.notes
