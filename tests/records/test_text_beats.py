"""Lists of intervals, beat times and rdann's output."""

import datetime

import numpy as np
import openpyxl
import pytest

from ece_core.records.lookup import rhythm_episodes
from ece_core.records.model import NeedsHints
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError
from tests.records.samples import FS, beats, intervals, opened, rr_ms

RR = rr_ms()
TIMES = RR.cumsum() / 1000


def rows(pattern, head="", tail=""):
    lines = (
        pattern.format(
            n=n, ms=ms, s=ms / 1000, t=t, tms=round(t * 1000), clock=clock(t + 86_350), hr=60_000 // ms
        )
        for n, (ms, t) in enumerate(zip(RR.tolist(), TIMES.tolist(), strict=True), start=1)
    )
    return head + "\n".join(lines) + "\n" + tail


def clock(seconds):
    return (datetime.datetime(2024, 3, 9) + datetime.timedelta(seconds=seconds)).strftime("%H:%M:%S.%f")[:-3]


def commas(text):
    return text.replace(".", ",")


LISTS = {
    "ms": rows("{ms}"),
    "seconds": rows("{s:.3f}"),
    "scientific": rows("{s:.18e}"),
    "decimal comma": commas(rows("{s:.3f}")),
    "decimal comma, zeros dropped": commas(rows("{s:g}")),
    "decimal comma in ms": commas(rows("{ms}.0")),
    "quoted decimal comma": commas(rows('"{s:.3f}"', '"RR"\n')),
    "unit after a comma": commas(rows("{s:.3f}", "RR, s\n")),
    "thousands comma": rows("{ms:,}"),
    "thousands point": rows("{ms:,}").replace(",", "."),
    "thousands space": rows("{ms:,}").replace(",", "\xa0"),
    "unit in each cell": rows("{ms} ms"),
    "unit joined": rows("{ms}ms"),
    "trailing commas": rows("{ms},,"),
    "one line": ",".join(map(str, RR)),
    "one line, headed": "RR;" + commas(";".join(map(str, RR / 1000))) + "\n",
    "one line, spaces": " ".join(map(str, RR)),
    "one line, labelled": "RR: " + ", ".join(map(str, RR)),
    "one line, bars": "|".join(map(str, RR)),
    "one line, decimal commas": ", ".join(commas(str(value)) for value in RR / 1000),
    "an assignment": f"rr = {RR.tolist()}",
    "beside the rate of breathing": rows("{t:.3f},16,{ms}", "time,RR (breaths/min),IBI (ms)\n"),
    "beat times of ISO 8601": "2024-03-09T23:59:10.000\n" + rows("2024-03-09T{clock}"),
    "beat times and heights": "time (s),R amplitude (mV)\n0,1.1\n" + rows("{t:.3f},1.{hr}"),
    "a list in brackets": str(RR.tolist()),
    "numbered": rows("{n},{ms}"),
    "pandas": rows("{n},{ms}", ",0\n"),
    "R": rows('"{n}",{t:.3f},{ms}', '"time","rr"\n'),
    "with times": rows("{t:.3f} {s:.3f}"),
    "with times in ms": rows("{tms},{ms}"),
    "with times and decimal commas": commas(rows("{t:.3f} {s:.3f}")),
    "padded with tabs": rows("{t:.3f}\t\t{ms}"),
    "with a clock past midnight": rows("09.03.2024 {clock};{ms}", "Phone timestamp;RR-interval [ms]\n"),
    "with the rate": rows("{n},{hr},{ms}", "beat,HR,IBI\n"),
    "spreadsheet": commas(rows("{n};{t:.3f};{ms}", "Ruhe Müller 2;;\n;;\nNr;Zeit [s];RR [ms]\n", ";;\n")),
    "comments and empty rows": rows("{ms}\n", "# 24 h, 1000 Hz\n\n"),
    "beat times": "0.000\n" + rows("{t:.3f}"),
    "beat times, decimal comma": commas("0.000\n" + rows("{t:.3f}")),
    "beat times in stated ms": "R peak (ms)\n0\n" + rows("{tms}"),
    "beat clock times": f"{clock(86_350)}\n" + rows("{clock}"),
    "Polar": rows("{ms}\t0", "[Params]\nInterval=238\n\n[HRZones]\n180\n\n[HRData]\n", "\n[Note]\n7\n"),
}


@pytest.mark.parametrize("kind", LISTS)
def test_each_spelling_gives_the_same_intervals(tmp_path, kind):
    record = opened(tmp_path, LISTS[kind])
    np.testing.assert_array_equal(intervals(record), RR / 1000)
    assert record.warnings == []
    assert not record.leads
    assert not record.annotations("list").labelled


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    record = opened(tmp_path, LISTS["spreadsheet"].replace("\n", end).encode(encoding), "mesure é 1.CSV")
    np.testing.assert_array_equal(intervals(record), RR / 1000)
    assert (record.inferred, record.warnings) == ({}, [])


def test_what_was_inferred_is_shown(ece, tmp_path):
    assert opened(tmp_path, LISTS["ms"]).inferred == {"kind": "RR intervals", "unit": "ms"}
    run = ece("series", tmp_path / "r.txt")
    assert [float(value) for value in run.out.split()] == (RR / 1000).tolist()
    assert "unit inferred: ms" in run.err


@pytest.mark.parametrize("values", [[757.8125, 789.0625, 765.625], [813.889, 811.111, 788.889, 800]])
@pytest.mark.parametrize("mark", ".,")
def test_fractions_of_a_millisecond_are_kept(tmp_path, values, mark):
    text = "\n".join(map(str, values * 20)).replace(".", mark)
    np.testing.assert_allclose(intervals(opened(tmp_path, text)), np.array(values * 20) / 1000, atol=5.1e-7)


@pytest.mark.parametrize(
    "values", [[800], [800, 810], [800, 810, 820, 830], [800] * 50, list(range(700, 900))]
)
def test_short_and_constant_lists(tmp_path, values):
    assert (intervals(opened(tmp_path, "\n".join(map(str, values)))) * 1000).tolist() == values


@pytest.mark.parametrize("line", [2, 3, 41, 120])
@pytest.mark.parametrize(
    "stray", ["#DIV/0!", "inf", "0", "-812", "NaN", "812 790", "lost contact 2", "\0\0\1"]
)
def test_a_bad_line_is_named_and_left_out(tmp_path, line, stray):
    lines = ["RR", *map(str, RR)]
    lines.insert(line - 1, stray)
    record = opened(tmp_path, "\n".join(lines))
    np.testing.assert_array_equal(intervals(record), RR / 1000)
    assert f"line {line}" in record.warnings[0]


def test_a_count_above_the_list_does_not_pass_silently(tmp_path):
    assert "too short for a heart, is kept in line 1" in opened(tmp_path, rows("{ms}", "119\n")).warnings[0]


@pytest.mark.parametrize(
    ("pattern", "head", "tail"),
    [
        ("{n};{ms}", "Nr;RR\n", "Mean;812\n"),
        ("{n};{ms}", "Nr;RR\n", ";812\n"),
        ("{ms}", "RR\n", "Mean\n812\n"),
        ("Monday,{ms}", "day,RR\n", "Total,98000\nAverage,812\n"),
    ],
)
def test_a_row_of_totals_is_no_interval(tmp_path, pattern, head, tail):
    record = opened(tmp_path, rows(pattern, head, tail))
    np.testing.assert_array_equal(intervals(record), RR / 1000)
    assert f"line {len(RR) + 2}" in record.warnings[0]


def test_a_name_in_every_row_is_no_summary(tmp_path):
    record = opened(tmp_path, rows("Max,{ms}", "who,RR\n"))
    assert (len(intervals(record)), record.warnings) == (len(RR), [])


def test_an_empty_cell_in_one_long_row_is_named(tmp_path):
    record = opened(tmp_path, "814,811,,792,789")
    assert intervals(record).tolist() == [0.814, 0.811, 0.792, 0.789]
    assert "value 3" in record.warnings[0]


def test_rdann_output_with_decimal_commas(tmp_path):
    samples = beats()[0]
    text = "".join(f"{n // FS // 60:5d}:{n / FS % 60:06.3f} {n:8d}     N    0    0    0\n" for n in samples)
    np.testing.assert_array_equal(intervals(opened(tmp_path, commas(text))), np.diff(samples) / FS)


def test_times_show_where_beats_were_left_out(tmp_path):
    lines = rows("{t:.3f},{ms}", "time,rr\n").split("\n")
    assert "gap before line 31" in opened(tmp_path, "\n".join(lines[:30] + lines[40:])).warnings[0]


def test_labels_belong_to_the_beat_that_ends_the_interval(tmp_path):
    labels = beats()[1][1:]
    marks = opened(tmp_path, "".join(f"{ms}\t{label}\n" for ms, label in zip(RR, labels, strict=True)))
    assert marks.annotations("list").symbols[1:].tolist() == labels.tolist()
    assert marks.annotations("list").labelled


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("", "{m:5d}:{s:06.3f} {n:8d}     {label}    0    0    0{note}"),
        ("      Time   Sample #  Type  Sub Chan  Num\tAux\n", "{m:5d}:{s:06.3f} {n:8d} {label} 0 0 0{note}"),
        ("", "[10:{m:02d}:{s:06.3f} 01/02/2003] {n:8d}     {label}    0    0    0{note}"),
        ("time,sample,type,aux\n", "{m}:{s:06.3f},{n},{label},{note}"),
    ],
)
def test_rdann_output_gives_exact_samples_labels_and_rhythms(tmp_path, head, pattern):
    samples, labels = beats()
    marks = [(18, "+", "\t(N"), *((n, label, "") for n, label in zip(samples.tolist(), labels, strict=True))]
    marks.insert(50, (marks[49][0] + 9, "+", "\t(AFIB"))
    marks.insert(60, (marks[59][0] + 9, '"' if "," not in pattern else "~", "\tlead off"))
    lines = (pattern.format(m=n // FS // 60, s=n / FS % 60, n=n, label=x, note=note) for n, x, note in marks)
    record = opened(tmp_path, head + "\n".join(lines))
    read = record.annotations("list").beats()
    assert (read.fs, read.samples.tolist(), read.labels.tolist()) == (FS, samples.tolist(), labels.tolist())
    assert [episode.rhythm for episode in rhythm_episodes(record)] == ["N", "AFIB"]
    assert record.warnings == []


def test_whole_beat_times_may_be_samples_or_ms(tmp_path):
    text = "\n".join(map(str, beats()[0]))
    with pytest.raises(NeedsHints, match=r"--units.*--fs") as asked:
        opened(tmp_path, text)
    assert asked.value.preview[:3].tolist() == beats()[0][:3].tolist()
    np.testing.assert_array_equal(intervals(opened(tmp_path, text, fs=FS)), np.diff(beats()[0]) / FS)
    np.testing.assert_array_equal(intervals(opened(tmp_path, text, units="ms")), np.diff(beats()[0]) / 1000)


def test_beat_times_out_of_order_are_sorted_with_a_warning(tmp_path):
    lines = [f"{time:.3f}" for time in TIMES]
    lines[10:12] = lines[11], lines[10]
    record = opened(tmp_path, "\n".join(lines))
    np.testing.assert_array_equal(intervals(record), RR[1:] / 1000)
    assert "line 12" in record.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "head"), [("{t:.3f},", "Time (s),RR (ms)"), ("{ms},", "RR (ms),Time (s)")]
)
def test_an_empty_last_column_lends_no_unit_to_the_first(tmp_path, pattern, head):
    record = opened(tmp_path, rows(pattern, head + "\n"))
    assert intervals(record)[-50:] == pytest.approx(RR[-50:] / 1000)


def test_a_stated_unit_that_cannot_be_right_is_asked_about(tmp_path):
    text = rows("{s}", "RR (ms)\n")
    with pytest.raises(NeedsHints, match="--units"):
        opened(tmp_path, text)
    np.testing.assert_array_equal(intervals(opened(tmp_path, text, units="s")), RR / 1000)


@pytest.mark.parametrize("hint", [{"units": "s"}, {"units": "mV"}, {"kind": "signal"}, {"fs": 250}])
def test_a_hint_against_the_heading_changes_nothing_and_says_so(tmp_path, hint):
    record = opened(tmp_path, rows("{ms}", "RR (ms)\n"), **hint)
    np.testing.assert_array_equal(intervals(record), RR / 1000)
    assert f"--{next(iter(hint))}" in record.warnings[0]


def test_a_stated_rate_leaves_open_whether_intervals_count_samples(tmp_path):
    assert intervals(opened(tmp_path, rows("{ms}", "Sample rate: 128 Hz\n"))).tolist() == (RR / 1000).tolist()
    with pytest.raises(NeedsHints, match="ms or samples"):
        opened(tmp_path, rows("{ms}", "Sample rate: 500 Hz\n"))
    assert intervals(opened(tmp_path, rows("{ms}"), kind="rr", fs=500)).tolist() == (RR / 500).tolist()


def test_a_mouse_needs_its_unit_and_gets_a_warning(tmp_path):
    text = "\n".join(map(str, RR / 8))
    with pytest.raises(NeedsHints):
        opened(tmp_path, text, kind="rr")
    record = opened(tmp_path, text, kind="rr", units="ms")
    np.testing.assert_allclose(intervals(record), RR / 8000)
    assert "check the unit" in record.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("RR (ms)\n", "no numbers"),
        ("time\n" + "nan\n" * 3, "no numbers"),
        (rows("{hr}", "[Params]\nInterval=5\n[HRData]\n"), "heart rate"),
        (rows("{t},{hr}", "time,heart rate\n"), "heart rate"),
        (rows("{hr}"), "--kind"),
        (commas(rows("{t:.3f},{s:.3f}", "time,rr\n")), "semicolons"),
        (rows("a,{ms}\nb,{ms}", "subject,rr\n"), "several recordings"),
        (rows("100,MLII,rr,{n},{s}", "record,lead,series,start,d2\n"), "table of results"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(EceError, match=cause):
        opened(tmp_path, text)


def test_a_workbook_with_a_cover_sheet_titles_and_a_stray_cell(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Age", 61])
    sheet = workbook.create_sheet("Beats")
    for row in (["Resting test"], [], [None, "Time", "RR (ms)", "Remark"]):
        sheet.append(row)
    for index, (time, ms) in enumerate(zip(TIMES.tolist(), RR.tolist(), strict=True)):
        sheet.append([None, datetime.timedelta(seconds=time), str(ms) if index % 9 else ms])
    sheet["C10"], sheet["D12"] = "lost", "coughs"
    workbook.save(tmp_path / "r.xlsx")
    record = open_record(tmp_path / "r.xlsx")
    np.testing.assert_array_equal(intervals(record), np.delete(RR, 6) / 1000)
    assert record.inferred == {"sheet": "Beats"}
    assert "row 10" in record.warnings[0]
    with pytest.raises(EceError, match="damaged workbook"):
        opened(tmp_path, (tmp_path / "r.xlsx").read_bytes()[:2000], "cut.xlsx")


def test_every_public_list_reads_as_numpy_does(data):
    for path in sorted((data / "rr-lists").rglob("*.txt")):
        np.testing.assert_allclose(intervals(open_record(path)), np.loadtxt(path) / 1000, rtol=1e-12)
