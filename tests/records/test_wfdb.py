import gzip
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb

from ece_core.records import digests
from ece_core.records.formats.wfdb import signals as wfdb_signals
from ece_core.records.formats.wfdb.header import read_header
from ece_core.records.lookup import duration, find_lead
from ece_core.records.model import Hints
from ece_core.records.opening import find_records, open_record
from ece_core.support.errors import EceError
from ece_core.support.files import write_atomically
from tests.records.samples import ecg, write_wfdb

FORMATS = [
    "03700181", "041s/041s", "100_3chan", "3000003_0003", "310derive", "311derive", "E07500", "HR06000",
    "a103l", "a103l-no-len", "binformats", "flacformats", "mixedsignals", "s0010_re", "test01_00s",
    "test01_00s_skewframe", "../cudb/cu09", "../ludb/1",
]  # fmt: skip


@pytest.mark.parametrize(
    ("expected", "name", "first", "leads", "is_physical"),
    [
        ("record-1a", "test01_00s", 0, range(4), False),
        ("record-1d", "3000003_0003", 125, [1], True),
        ("record-1f.gz", "binformats", 0, range(10), False),
        ("record-flac.gz", "flacformats", 0, range(3), False),
        ("record-2c", "100_3chan", 0, range(3), True),
        ("record-2d", "310derive", 2, range(2), False),
        ("record-2e", "311derive", 1, [0], True),
        ("record-4a", "test01_00s_skewframe", 0, range(3), False),
        ("record-4c", "03700181", 1000, [0, 2], True),
    ],
)
def test_it_agrees_with_rdsamp(data, expected, name, first, leads, is_physical):
    printed = np.genfromtxt(data / "formats" / "expected" / expected, ndmin=2)
    record, header = open_record(data / "formats" / name), read_header(data / "formats" / f"{name}.hea")
    for column, lead in zip(printed.T, leads, strict=True):
        spec = header.signals[lead]
        count = spec.samples_per_frame
        frames = (
            record.read(lead, first * count, (first + len(column)) * count).reshape(-1, count).mean(axis=1)
        )
        wanted = column if is_physical else (column - spec.baseline) / spec.gain
        if spec.skew and not is_physical:
            wanted[column == -32768] = np.nan
        # rdsamp prints a frame's mean, cut to a whole step.
        np.testing.assert_allclose(frames, wanted, rtol=0, atol=1e-8 if count == 1 else 1 / spec.gain)


@pytest.mark.parametrize("name", FORMATS)
def test_it_agrees_with_wfdb_in_any_window_from_any_thread(data, name, monkeypatch):
    monkeypatch.setattr(wfdb_signals, "_BLOCK_SAMPLES", 4999 if "formats" not in name else 97)
    record, peer = (
        open_record(data / "formats" / name),
        wfdb.rdrecord(data / "formats" / name, smooth_frames=False),
    )
    assert [lead.fs for lead in record.leads] == [peer.fs * count for count in peer.samps_per_frame]
    rng = np.random.default_rng(0)
    for lead, signal in enumerate(peer.e_p_signal):
        starts = rng.integers(0, len(signal), 6).tolist()
        windows = [(0, None), (len(signal) - 1, len(signal) + 9), *((at, at + 1 + at % 700) for at in starts)]
        with ThreadPoolExecutor(3) as pool:
            parts = list(pool.map(lambda window, lead=lead: record.read(lead, *window), windows))
        for window, part in zip(windows, parts, strict=True):
            np.testing.assert_array_equal(part, signal[slice(*window)])
    record.check_integrity()
    assert record.warnings == []


def test_leads_that_are_no_ecg(data):
    leads = open_record(data / "formats" / "03700181").leads
    assert [(lead.unit, lead.is_ecg) for lead in leads] == [("mV", True), ("mmHg", False), ("mV", False)]
    record = open_record(data / "formats" / "s0010_re.xyz")
    assert record.annotators == ()
    assert all(lead.is_ecg for lead in record.leads)


def test_the_common_path_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from ece_core.records.opening import open_record; r = open_record(sys.argv[1]);"
        "r.read(0, 0, 9); r.check_integrity(); r.content_hash();"
        "print(*{'wfdb', 'pandas', 'scipy', 'numba', 'edfio', 'requests'} & set(sys.modules))"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script, write_wfdb(tmp_path)], capture_output=True, check=True
    )
    assert loaded.stdout.strip() == b""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("200(0)/mV", "0.2(0)/µV"),
        ("200(0)/mV", "0.2/uV"),
        ("200(0)/mV", "0,2(0)/μV"),
        ("200(0)/mV", "2e5/V"),
        ("200(0)/mV", "200,0(0)/mv"),
        ("200(0)/mV", "0"),
        ("200(0)/mV", "0.2/?V"),
        ("200(0)/mV", "0.2/мкВ"),
        ("200(0)/mV", "200/mV(0)"),
        ("1080", "1.080000e+03"),
        ("MLII", "MLII # the limb lead"),
        ("r 2", "C:\\My Data\\r 2"),
        ("360 1080", "360,0 1080"),
        ("360 1080", "360/1000(3) 1080"),
        ("360 1080", "360"),
        ("1080", "1080 08:00:00 2006"),
        ("1080", "1080 2015-03-09 11:20:00"),
        ("1080", "1080 05-Feb-2020 11:39:16"),
        ("r 2", "# a remark\n\nmedians/r 2"),
        ("r.dat", "medians\\R.DAT"),
        (" ", "\t"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_spellings_of_a_header(tmp_path, old, new, encoding):
    path = write_wfdb(tmp_path)
    path.write_bytes(path.read_text().replace(old, new).replace("\n", "\r\n").encode(encoding))
    record = open_record(path)
    record.check_integrity()
    assert [(lead.name, lead.unit, lead.fs) for lead in record.leads] == [
        ("MLII", "mV", 360),
        ("V1", "mV", 360),
    ]
    np.testing.assert_allclose(record.read(1), ecg()[:, 1], rtol=1e-12)
    assert record.warnings == []


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac-roman"])
def test_the_micro_sign_in_old_code_pages(tmp_path, encoding):
    path = write_wfdb(tmp_path)
    path.write_bytes(path.read_text().replace("200(0)/mV", "0.2/µV").encode(encoding))
    np.testing.assert_allclose(open_record(path).read(0), ecg()[:, 0], rtol=1e-12)


def test_names_with_spaces_accents_and_capitals(tmp_path):
    write_wfdb(tmp_path, "José 1 2 360 1080\n{signals}", "José 1")
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_name(path.name.upper()))
    for name in ("José 1", "JOSÉ 1.DAT", "josé 1.hea"):
        np.testing.assert_array_equal(open_record(tmp_path / name).read(0), ecg()[:, 0])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("r 2", "r 3", "announces 3"),
        ("r 2", "r 1", "more signals"),
        ("r 2", "r 99999999", "limit"),
        ("r 2", "r/99999999 2", "limit"),
        ("1080", "9" * 18, "limit"),
        (" 16 ", " 16x999999999 ", "must lie between"),
        ("360", "0", "must lie between"),
        ("360", "fast", "line 1"),
        ("200(0)", "1,000(0)", "thousands"),
        ("200(0)", "two", "line 2"),
        (" 12 0 ", " 12 zero ", "line 2"),
    ],
)
def test_a_bad_header_is_refused_in_little_memory(tmp_path, old, new, cause):
    path = write_wfdb(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    tracemalloc.start()
    try:
        with pytest.raises(EceError, match=cause):
            open_record(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_short_signal_file_gives_what_is_there(ece, tmp_path):
    path = write_wfdb(tmp_path)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:2003])
    run = ece("series", path)
    assert [float(value) for value in run.out.split()] == ecg()[:500, 0].tolist()
    assert "after 500 of 1080" in run.err


def test_a_short_flac_file_gives_what_is_there(data, tmp_path):
    for path in (data / "formats").glob("mixedsignals*"):
        (tmp_path / path.name).write_bytes(path.read_bytes()[:40_000])
    record = open_record(tmp_path / "mixedsignals")
    part = record.read(0)
    assert 20_000 < len(part) < 57_600
    np.testing.assert_array_equal(part, open_record(data / "formats" / "mixedsignals").read(0, 0, len(part)))
    assert "mixedsignals_e.dat is cut short" in record.warnings[0]


def test_one_changed_sample_fails_its_leads_checksum(ece, tmp_path):
    path = write_wfdb(tmp_path)
    content = bytearray((tmp_path / "r.dat").read_bytes())
    content[-2] ^= 1
    (tmp_path / "r.dat").write_bytes(content)
    assert "r.dat fails its checksum in V1:" in ece("series", path).err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "missing"),
        (b"", "empty"),
        (b"<html>404</html>", "web page"),
        (b"<!-- x -->\n<html>", "web page"),
        (b"404: Not Found", "holds text"),
        (gzip.compress(bytes(99), mtime=0), "compressed"),
    ],
)
def test_without_its_signal_a_header_still_opens(ece, tmp_path, content, cause):
    path = write_wfdb(tmp_path)
    (tmp_path / "r.dat").unlink()
    if content is not None:
        (tmp_path / "r.dat").write_bytes(content)
    wfdb.wrann("r", "atr", np.array([100, 460, 730]), ["N"] * 3, write_dir=str(tmp_path))
    assert duration(open_record(path)) == 3
    run = ece("series", path)
    assert run.out.split() == ["1.0", "0.75"]
    assert "these are RR intervals" in run.err
    run = ece("series", path, "--series", "signal")
    assert run.status == 2
    assert "r.dat" in run.err
    assert cause in run.err


def test_a_lead_whose_file_is_missing_keeps_the_numbering(tmp_path):
    record = open_record(write_wfdb(tmp_path, "r 3 360 1080\nr.xyz 16 200 12 0 0 0 0 vx\n{signals}"))
    assert find_lead(record) == 1
    with pytest.raises(EceError, match=r"r\.xyz is missing"):
        find_lead(record, "vx")


def test_segments_with_a_layout_other_gains_and_holes(tmp_path):
    write_wfdb(tmp_path, "a 2 360 1080\n{signals}", "a")
    (tmp_path / "b.dat").write_bytes(np.rint(ecg()[:, 1] * 1000).astype("<i2").tobytes())
    (tmp_path / "b.hea").write_text("b 1 360 1080\nb.dat 16 1/uV 16 0 0 0 0 V1\n")
    (tmp_path / "lay.hea").write_text("lay 2 360 0\n~ 0 200/mV 16 0 0 0 0 V1\n~ 0 200/mV 16 0 0 0 0 MLII\n")
    (tmp_path / "m.hea").write_text("m/5 2 360 2190\nlay 0\na 1080\n~ 20\nb 1080\ngone 10\n")
    record = open_record(tmp_path / "m")
    v1 = np.concatenate([ecg()[:, 1], np.full(20, np.nan), ecg()[:, 1], np.full(10, np.nan)])
    np.testing.assert_allclose(record.read(0), v1)
    np.testing.assert_allclose(record.read(0, 1070, 1110), v1[1070:1110])
    np.testing.assert_array_equal(record.read(1), np.concatenate([ecg()[:, 0], np.full(1110, np.nan)]))
    assert record.warnings == [
        "The segment's header gone.hea is missing. Samples are missing between 6.1 and 6.1 s."
    ]


def test_a_week_of_twelve_leads_opens_and_is_read_by_window(tmp_path):
    write_wfdb(tmp_path, "a 2 500 1080\n{signals}", "a")
    layout = "".join(f"~ 0 200/mV 16 0 0 0 0 {name}\n" for name in ["MLII", *(f"V{n}" for n in range(1, 12))])
    (tmp_path / "lay.hea").write_text(f"lay 12 500 0\n{layout}")
    week = 7 * 86_400 * 500
    (tmp_path / "m.hea").write_text(f"m/3 12 500\nlay 0\n~ {week}\na 1080\n")
    np.testing.assert_array_equal(open_record(tmp_path / "m").read(1, week), ecg()[:, 1])
    (tmp_path / "m.hea").write_text(f"m/3 12 500\nlay 0\n~ {9 * week}\na 1080\n")
    with pytest.raises(EceError, match="limit"):
        open_record(tmp_path / "m").read(0)


def test_sums_over_a_large_file_are_kept_until_it_changes(tmp_path, home, monkeypatch):
    def judged():
        record = open_record(tmp_path / "r")
        record.check_integrity()
        return record.content_hash(), record.warnings

    write_wfdb(tmp_path)
    expected = judged()
    monkeypatch.setattr(digests, "_SMALLEST_CACHED", 0)
    assert judged() == judged() == expected
    assert len(list((home / "cache" / "digests").iterdir())) == 2
    write_atomically(tmp_path / "r.dat", (tmp_path / "r.dat").read_bytes()[::-1])
    digest, warnings = judged()
    assert digest != expected[0]
    assert "checksum" in warnings[0]


def test_each_lead_has_a_name_that_finds_it(tmp_path):
    lines = "".join(f"r.dat 16 200 12 0 0 0 0 {name}\n" for name in ("RESP", "ECG", "ECG", "0"))
    record = open_record(write_wfdb(tmp_path, f"r 4 360\n{lines}"))
    assert [find_lead(record, lead.name.lower()) for lead in record.leads] == [0, 1, 2, 3]
    assert [find_lead(record, wanted) for wanted in (None, "0", 2)] == [1, 0, 2]
    for wanted in ("V9", 4, -1):
        with pytest.raises(EceError, match=r"choose from RESP \(0\), ECG \(1\)"):
            find_lead(record, wanted)


@pytest.mark.parametrize("hint", [{"fs": 250}, {"units": "uV"}, {"kind": "generic"}])
def test_a_hint_against_the_header_changes_nothing_and_says_so(tmp_path, hint):
    record = open_record(write_wfdb(tmp_path), Hints(**hint))
    assert record.leads[0].fs == 360
    np.testing.assert_array_equal(record.read(0), ecg()[:, 0])
    assert f"--{next(iter(hint))}" in record.warnings[0]


def test_the_hash_follows_the_recording_and_not_its_name_or_annotators(tmp_path):
    first = open_record(write_wfdb(tmp_path)).content_hash()
    other = write_wfdb(tmp_path, "s 2 360 1080\n{signals}# a remark\n", "s")
    wfdb.wrann("s", "qrs", np.array([100]), ["N"], write_dir=str(tmp_path))
    assert open_record(other).content_hash() == first
    other.write_text(other.read_text().replace("200(0)", "100(0)"))
    assert open_record(other).content_hash() != first
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[::-1])
    assert open_record(tmp_path / "r").content_hash() != first


def test_files_that_were_renamed_without_their_header(tmp_path):
    write_wfdb(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("patient"))
    record = open_record(tmp_path / "patient")
    np.testing.assert_array_equal(record.read(0), ecg()[:, 0])
    assert record.inferred == {"signal file": "patient.dat, as there is no r.dat"}


@pytest.mark.parametrize("gain", ["200/V", "200/uV", "0.2/V"])
def test_a_unit_that_cannot_be_right_is_warned_of(ece, tmp_path, gain):
    path = write_wfdb(tmp_path)
    path.write_text(path.read_text().replace("200(0)/mV", gain))
    assert "check its unit" in ece("series", path, "--points", "5").err


def test_beats_far_past_the_end_are_warned_of(ece, tmp_path):
    path = write_wfdb(tmp_path)
    wfdb.wrann("r", "atr", np.arange(1, 61) * 360, ["N"] * 60, write_dir=str(tmp_path))
    assert "beats until 60 s, but the record ends at 3 s" in ece("series", path, "--series", "rr").err


def test_beats_past_the_end_of_a_cut_signal_need_no_second_warning(tmp_path):
    path = write_wfdb(tmp_path, "r 2 360 21600\n{signals}")
    wfdb.wrann("r", "atr", np.arange(1, 60) * 360, ["N"] * 59, write_dir=str(tmp_path))
    record = open_record(path)
    record.annotations("atr")
    assert ["cut short" in warning for warning in record.warnings] == [True]


@pytest.mark.parametrize("folder", ["signals/", "signals\\", "./signals/"])
def test_a_signal_file_in_a_subfolder(tmp_path, folder):
    header = write_wfdb(tmp_path)
    header.write_text(header.read_text().replace("r.dat", f"{folder}r.dat"))
    (tmp_path / "signals").mkdir()
    signal = (tmp_path / "r.dat").rename(tmp_path / "signals" / "r.dat")
    np.testing.assert_array_equal(open_record(header).read(0), ecg()[:, 0])
    assert find_records([tmp_path, signal]) == [str(header)]
