"""A long text file is streamed into the cache, and reads exactly as a short one would."""

import numpy as np
import pytest

from ece_core.records.formats.text import blocks, cache, long, reader, scanner
from ece_core.records.lookup import record_events
from ece_core.records.model import Hints
from ece_core.records.opening import open_record
from tests.records.samples import FS, ecg, opened
from tests.records.test_exports import LABCHART, opensignals

ECG = ecg(6000)


def rows(pattern, head="", edits=None, jitter=0.0):
    times = np.arange(len(ECG)) / FS + np.random.default_rng(0).uniform(0, jitter, len(ECG))
    lines = [
        pattern.format(n=n, t=t, a=a, b=b, raw=round(200 * a) + 30_000, clock=clock(t))
        for n, (t, (a, b)) in enumerate(zip(times.tolist(), ECG.tolist(), strict=True))
    ]
    for at, line in (edits or {}).items():
        lines[at] = line
    return head + "\n".join(line for line in lines if line is not None) + "\n"


def clock(seconds):
    minutes, rest = divmod(round(seconds + 50, 3), 60)
    return f"2021-03-{'15 00:00' if minutes else '14 23:59'}:{rest:06.3f}"


FILES = {
    "plain": rows("{t:.4f},{a},{b}", "time,I,II\n"),
    "all digits": rows("{t!r},{a:.18e}", "time (s),ecg (V)\n").replace("e-0", "e-1"),
    "decimal commas": rows("{t:.3f};{a};{b};", "Zeit;II;V\n").replace(".", ",").replace("\n", "\r\n"),
    "quoted": rows('"{t:.3f}","{a}",rest', '"t","ecg","task"\n').replace(".", ","),
    "spaces": rows("{t:12.3f}\t{a:8.3f}  {b}"),
    "one column": rows("{a}", "Sampling rate: 360 Hz\n", {4000: "nan", 4100: "", 5000: "1.2.3"}),
    "numbered": rows("{n},{a}", "fs: 360\n", {4000: None}),
    "past midnight": rows("{clock}+01:00,{a}", "time,ecg\n"),
    "gaps and faults": rows(
        "{t:.3f},{a}", "time,ecg\n", {100: None, 4000: None, 4001: None, 4500: "# cough", 5000: "lost"}
    ),
    "a summary": rows("{t:.3f},{a}", "time,ecg\n") + "Mean,0.1\n",
    "cut short": rows("{t:.3f},{a},{b}") + "16.667,0.",
    "jitter": rows("{t:.6f},{a}", jitter=0.001),
    "a restart": rows("{t:.3f},{a}", "fs: 360\n") + rows("{t:.3f},{a}"),
    "a late column": rows("{t:.3f},{a},", "time,ecg,mark\n", {5040: "14.000,0.1,1"}),
    "LabChart": rows("{t:.6f}\t{t:.1f}\t{a}", LABCHART, {3600: "10\t1\t0.1\t#* stand"}),
    "OpenSignals": rows("{n}\t512\t{raw}\t", opensignals()),
}


def stream_from_now_on(monkeypatch):
    monkeypatch.setattr(reader, "LONG_BYTES", 1000)
    monkeypatch.setattr(long, "_JUDGED_ROWS", 3000)
    for name, size in {
        "_READ_AT_ONCE": 5000,
        "_TAIL_BYTES": 500,
        "_SLOW_BYTES": 100,
        "_HEAD_BYTES": 9000,
    }.items():
        monkeypatch.setattr(blocks, name, size)


def metadata(record):
    described = record.leads, record.format, record.inferred, sorted(record.warnings), record.read_as
    return *described, record.clock_start, record.start_date, record_events(record), record.content_hash()


@pytest.mark.parametrize("kind", FILES)
def test_streaming_changes_nothing(tmp_path, monkeypatch, kind):
    whole = opened(tmp_path, FILES[kind])
    stream_from_now_on(monkeypatch)
    for _ in range(2):
        streamed = open_record(whole.source)
        assert isinstance(streamed, cache.CachedRecord)
        assert metadata(streamed) == metadata(whole)
        for index in range(len(whole.leads)):
            np.testing.assert_array_equal(streamed.read(index), whole.read(index))
        monkeypatch.setattr(long, "open_blocks", None)  # the second time, the file is not read


def test_the_cache_follows_the_file_and_the_hints_and_is_not_needed(tmp_path, monkeypatch, home):
    stream_from_now_on(monkeypatch)
    path = opened(tmp_path, rows("{a}"), fs=FS).source
    assert open_record(path, Hints(fs=100)).leads[0].fs == 100
    np.testing.assert_array_equal(opened(tmp_path, rows("{b}"), fs=FS).read(0), ECG[:, 1])
    for samples in home.glob("cache/text/*/0"):
        samples.write_bytes(b"cut")
    np.testing.assert_array_equal(open_record(path, Hints(fs=FS)).read(0), ECG[:, 1])
    monkeypatch.setenv("ECE_HOME", path)  # no folder can be made there
    np.testing.assert_array_equal(open_record(path, Hints(fs=FS)).read(0), ECG[:, 1])


def test_the_scanner_gives_the_nearest_float_or_leaves_the_line():
    def scanned(cells):
        text, out = (
            np.frombuffer("".join(f"{cell}\n" for cell in cells).encode(), np.uint8),
            np.empty((1, len(cells))),
        )
        count, _ = scanner.scan(text, 0, 0, np.array([scanner.NUMBER], np.int8), out)
        return out[0, :count].tolist()

    random = np.random.default_rng(0)
    values = (random.normal(size=3000) * 10.0 ** random.integers(-25, 9, 3000)).tolist()
    cells = [f"{value:{form}}" for form in ("", ".18e", ".3f", ".9g") for value in values]
    cells += [str(whole) for whole in random.integers(0, 2**63, 3000).tolist()]
    assert scanned(cells) == [float(cell) for cell in cells]
    for cell in ("-", ".", "1e", "1-2", "1 2", "na", "nano", "1e400", "0x1", '"1', "1,2,3", "inf", ""):
        assert scanned([cell]) == []
