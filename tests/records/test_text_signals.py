"""Signals in text, and the rate that their times give."""

import numpy as np
import pytest

from ece_core.measures.systems import henon, logistic
from ece_core.records.lookup import find_lead
from ece_core.records.model import NeedsHints
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError
from tests.records.samples import FS, ecg, opened

ECG = ecg()


def rows(pattern, head="", times=None):
    times = np.arange(len(ECG)) / FS if times is None else times
    lines = (
        pattern.format(n=n, t=t, ms=1000 * t, a=a, b=b, ua=1000 * a, va=a / 1000, raw=round(200 * a) + 1024)
        for n, (t, (a, b)) in enumerate(zip(times.tolist(), ECG.tolist(), strict=False))
    )
    return head + "\n".join(lines) + "\n"


WATCH = 'Name,Sample\nDevice,"Watch6,1"\nSample Rate,360 hertz\n\n\nLead,Lead I\nUnit,µV\n\n'
TABLES = {
    "rdsamp -p": rows("{t:15.3f}\t{a:7.3f}\t{b:7.3f}"),
    "rdsamp -p -v": rows(
        "{t:15.3f}\t{a:7.3f}\t{b:7.3f}", "   Elapsed time\t MLII\t V1\n (seconds)\t (mV)\t (mV)\n"
    ),
    "tabs made spaces": rows(
        "{t:15.3f} {a:7.3f} {b:7.3f}", "   Elapsed time    MLII   V1\n (seconds) (mV) (mV)\n"
    ),
    "rdsamp -pd": rows("[10:00:{t:06.3f} 01/02/2003]\t{a:7.3f}\t{b:7.3f}"),
    "rdsamp -pS": rows("{n},{a:.3f}", "'sample interval','MLII'\n'0.00277778 sec','mV'\n"),
    "PhysioBank": rows(
        "'0:{t:06.3f}',{a:.3f},{b:.3f}", "'Elapsed time','MLII','V1'\n'hh:mm:ss.mmm','mV','mV'\n"
    ),
    "watch": rows("{ua:.3f}", WATCH),
    "watch in German": rows("{ua:.3f}", "Messrate,360 Hertz\n\nEinheit,µV\n\n").replace(".", ","),
    "watch in Japanese": rows("{ua:.3f}", "サンプルレート,360ヘルツ\n\n単位,µV\n\n"),
    "watch in Russian": rows("{ua:.3f}", "Частота,360 Гц\n\nЕдиница,мкВ\n\n"),
    "rate under a filter": rows("{a}", "LP: 100 Hz\nResponse: 0.05-150 Hz\nTaux: 360 Hz\n"),
    "rate in samples a second": rows("{a}", "360 samples/sec\nmV\n"),
    "a range above the leads": rows("{t:.5f}\t{a}\t{b}", "Title=\tII\tV1\nRange=\t10.000 V\t10.000 V\n"),
    "watch with quotes": rows('"{ua:.3f}"', WATCH).replace(".", ","),
    "watch with thousands": rows("{ua:,.1f}", WATCH),
    "times in ms": rows("{ms:.1f};{ua:.0f}", "t [ms];ecg [uV]\n"),
    "times in unstated ms": rows("{ms:.0f},{a}", "timestamp,value\n"),
    "times of the epoch": rows("{t:.4f},{a}", "time,ecg_mV\n", 1.7e9 + np.arange(len(ECG)) / FS),
    "coarse times": rows("{t:.2f},{a}", "time,ecg\n"),
    "volts": rows("{t},{va}", "Time (s),Voltage (V)\n"),
    "volts, unstated": rows("{t},{va}"),
    "semicolons": rows("{t:.4f};{a};{b}", "Zeit;II;V\n").replace(".", ","),
    "numbered and timed": rows("{n},{t:.5f},{a}", ",time,I\n"),
    "time last": rows("{a},{t:.4f}", "MLII,time\n"),
    "numpy's savetxt": rows("{t:.18e} {a:.18e}", "# time ecg\n"),
    "rate in a comment": rows("{a}", "# Notch filter: 50 Hz\n# Sampling rate (Hz): 360\n# Labels: ECG\n"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_spelling_gives_the_same_signal_and_the_exact_rate(tmp_path, kind):
    record = opened(tmp_path, TABLES[kind])
    lead = record.leads[0]
    assert (lead.fs, lead.unit, lead.is_ecg) == (FS, "mV", True)
    np.testing.assert_allclose(record.read(0), ECG[:, 0], atol=1e-12)
    assert record.warnings == []


def test_leads_keep_their_names_and_units(tmp_path):
    record = opened(tmp_path, rows("{t},{raw},{a},{b}", "time (s),ABP (mmHg),II (mV),V\n"))
    described = [(lead.name, lead.unit, lead.is_ecg) for lead in record.leads]
    assert described[:2] == [("ABP", "mmHg", False), ("II", "mV", True)]
    assert described[2][0] == "V"
    assert opened(tmp_path, TABLES["watch"]).leads[0].name == "Lead I"


@pytest.mark.parametrize(
    "fs", [100, 125, 128, 130, 250, 256, 257, 360, 500, 512, 977, 1000, 1024, 2000, 62.5]
)
@pytest.mark.parametrize("digits", [3, 4, 6])
def test_rates_come_out_exact_from_rounded_times(tmp_path, fs, digits):
    record = opened(tmp_path, rows(f"{{t:.{digits}f}},{{a}}", "time (s),II\n", 12.3 + np.arange(1080) / fs))
    assert (record.leads[0].fs, record.leads[0].length, record.warnings) == (fs, 1080, [])


@pytest.mark.parametrize("fs", [128, 250, 360, 500, 1000])
@pytest.mark.parametrize("lost", [1, 2, 500])
def test_a_gap_becomes_invalid_samples_and_a_warning(tmp_path, fs, lost):
    positions = np.concatenate([np.arange(700), np.arange(700, 1080) + lost])
    record = opened(tmp_path, rows("{t:.3f},{a}", "time (s),II\n", positions / fs))
    assert record.leads[0].fs == fs
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(record.read(0))), positions)
    assert "gap before line 702" in record.warnings[0]


def test_a_gap_in_the_sample_numbers_counts_too(tmp_path):
    lines = rows("{n},{a}").split("\n")
    record = opened(tmp_path, "\n".join(lines[:100] + lines[105:]), fs=FS)
    assert np.flatnonzero(np.isnan(record.read(0))).tolist() == [100, 101, 102, 103, 104]
    assert "line 101" in record.warnings[0]


def test_jitter_is_warned_of(tmp_path):
    times = np.arange(1080) / 250 + np.random.default_rng(0).uniform(-0.001, 0.001, 1080)
    record = opened(tmp_path, rows("{t:.6f},{a}", times=times))
    assert (record.leads[0].fs, record.leads[0].length) == (250, 1080)
    assert "uneven" in record.warnings[0]


@pytest.mark.parametrize("fs", [360, 500, 1000])
def test_a_repeated_row_is_warned_of(tmp_path, fs):
    times = np.insert(np.arange(1079), 500, 499) / fs
    assert "line 501" in opened(tmp_path, rows("{t:.3f},{a}", times=times)).warnings[0]


@pytest.mark.parametrize(
    "times",
    [
        np.arange(1080) // 73 * 0.5615,
        np.random.default_rng(0).exponential(0.004, 1080).cumsum(),
        np.arange(1080) % 600 / 250,
        np.concatenate([np.arange(540) / 250, 2.16 + np.arange(540) / 500]),
    ],
    ids=["packets", "random", "restart", "two rates"],
)
def test_times_without_one_rate_need_the_rate(tmp_path, times):
    text = rows("{t:.4f},{a}", "time,ecg\n", times)
    with pytest.raises(NeedsHints, match="--fs"):
        opened(tmp_path, text)
    record = opened(tmp_path, text, fs=130)
    assert (record.leads[0].fs, record.leads[0].length) == (130, 1080)
    assert "evenly spaced" in record.warnings[0]


def test_an_absurd_gap_is_refused(tmp_path):
    with pytest.raises(EceError, match="limit"):
        opened(tmp_path, rows("{t:.3f},{a}", times=np.append(np.arange(1079) / 250, 1e9)))


@pytest.mark.parametrize("cell", ["-", "", "nan", "lead off"])
def test_a_missing_sample_keeps_its_place(tmp_path, cell):
    lines = rows("{a},{b}").split("\n")
    lines[0] = lines[50] = f"{cell},0.5"
    record = opened(tmp_path, "\n".join(lines), fs=FS)
    assert np.flatnonzero(np.isnan(record.read(0))).tolist() == [0, 50]
    assert bool(record.warnings) == (cell == "lead off")


@pytest.mark.parametrize("pattern", ["{a}", "{ua:.0f}", "{va}", "{a},{b}", "{n}\t{a}"])
def test_bare_columns_need_only_the_rate(tmp_path, pattern):
    with pytest.raises(NeedsHints, match="--fs") as asked:
        opened(tmp_path, rows(pattern))
    assert "fs" in asked.value.missing
    assert len(asked.value.preview) == len(ECG)
    record = opened(tmp_path, rows(pattern), fs=FS)
    np.testing.assert_allclose(record.read(0), ECG[:, 0], atol=1e-12)
    assert "unit" in record.inferred


def test_leads_in_rows(tmp_path):
    record = opened(tmp_path, "\n".join(",".join(map(str, lead)) for lead in ECG.T), fs=FS)
    np.testing.assert_array_equal(record.read(1), ECG[:, 1])


@pytest.mark.parametrize("pattern", ["{raw}", "{n}\t{raw}", "{raw},{raw}"])
def test_raw_steps_are_taken_neither_for_intervals_nor_for_microvolts(tmp_path, pattern):
    with pytest.raises(NeedsHints, match="--fs"):
        opened(tmp_path, rows(pattern))
    with pytest.raises(NeedsHints, match="--units"):
        opened(tmp_path, rows(pattern), fs=FS)
    record = opened(tmp_path, rows(pattern), fs=FS, units="adu")
    assert record.leads[0].unit == "adu"
    assert record.leads[0].is_ecg
    np.testing.assert_array_equal(record.read(0), np.rint(200 * ECG[:, 0]) + 1024)


@pytest.mark.parametrize(
    "series", [henon(500), logistic(500), np.arange(500.0), np.sin(np.arange(500) / 9) / 9 + 1]
)
def test_a_generic_series_is_asked_about_and_then_left_as_it_is(tmp_path, series):
    text = "\n".join(map(repr, series.tolist()))
    with pytest.raises(NeedsHints):
        opened(tmp_path, text)
    record = opened(tmp_path, text, kind="generic")
    assert (record.leads[0].fs, record.leads[0].unit, record.leads[0].is_ecg) == (None, "", False)
    np.testing.assert_array_equal(record.read(0), series)


@pytest.mark.parametrize("kind", ["watch", "PhysioBank"])
@pytest.mark.parametrize("hint", [{"fs": 250}, {"units": "V"}, {"kind": "rr"}])
def test_a_hint_against_the_file_changes_nothing_and_says_so(tmp_path, kind, hint):
    record = opened(tmp_path, TABLES[kind], **hint)
    assert record.leads[0].fs == FS
    np.testing.assert_allclose(record.read(0), ECG[:, 0], atol=1e-12)
    assert f"--{next(iter(hint))}" in record.warnings[0]


@pytest.mark.parametrize(
    "hint", [{"fs": 0}, {"fs": -1}, {"fs": float("nan")}, {"kind": "ecg"}, {"units": "kV"}]
)
def test_impossible_hints_are_refused(tmp_path, hint):
    with pytest.raises(EceError, match=r"must lie between|choose from"):
        opened(tmp_path, rows("{a}"), **hint)


def test_a_file_of_many_chunks_counts_its_lines_right(tmp_path):
    signal = open_record("example:sinus").read(0, 0, 200_000)
    lines = [f"{index / FS:.3f}\t{value}" for index, value in enumerate(signal.tolist())]
    lines[150_000] = "battery changed"
    record = opened(tmp_path, "\n".join(lines))
    signal[150_000] = np.nan
    np.testing.assert_array_equal(record.read(0), signal)
    assert "line 150001" in record.warnings[0]


@pytest.mark.parametrize(
    "head", ["Mains 50 Hz\n", "HF 150 Hz\n", "0.05 - 150 Hz\n", "A: 100 Hz\nB: 360 Hz\n"]
)
def test_another_frequency_is_not_taken_for_the_rate(tmp_path, head):
    with pytest.raises(NeedsHints, match="--fs"):
        opened(tmp_path, rows("{a}", head))


@pytest.mark.parametrize(
    "rate", ["1,000 Hz", "1.000 Hz", "1\xa0000 Hz", "1.000 kHz", "1,000 kHz", "1000.000"]
)
def test_a_rate_with_thousands(tmp_path, rate):
    assert opened(tmp_path, rows("{a}", f"Sampling rate: {rate}\n")).leads[0].fs == 1000


def test_a_rate_that_is_not_called_so_is_shown(tmp_path):
    assert opened(tmp_path, rows("{a}", "Taux: 360 Hz\n")).inferred["rate"] == "360 Hz, from 'Taux: 360 Hz'"


@pytest.mark.parametrize("line", ["Gain: 200 adu/mV", "Resolution,5 uV"])
def test_the_unit_of_a_gain_is_not_that_of_the_samples(tmp_path, line):
    with pytest.raises(NeedsHints, match="--units"):
        opened(tmp_path, rows("{raw}", f"Sampling rate: 360 Hz\n{line}\n"))


@pytest.mark.parametrize("head", ["360\n", "1080\n", "1495437325.000000\n360.000000\n"])
def test_a_count_or_a_rate_above_the_samples_is_no_sample(tmp_path, head):
    record = opened(tmp_path, rows("{a}", head), fs=FS)
    np.testing.assert_array_equal(record.read(0), ECG[:, 0])
    assert "left out" in record.warnings[0]


def test_constants_and_counters_are_not_the_default_lead(tmp_path):
    text = "".join(f"{n % 16},20240309,{n // 500 % 2},{value}\n" for n, value in enumerate(ECG[:, 0]))
    record = opened(tmp_path, text, fs=FS)
    np.testing.assert_array_equal(record.read(find_lead(record)), ECG[:, 0])


def test_a_row_that_breaks_off_is_left_out(tmp_path):
    record = opened(tmp_path, TABLES["rdsamp -p"] + "3.000\t-0.")
    np.testing.assert_array_equal(record.read(0), ECG[:, 0])
    assert "breaks off in line 1081" in record.warnings[0]


def test_a_lead_whose_cells_cannot_be_read_is_refused(tmp_path):
    with pytest.raises(EceError, match="column 'II', which is not a number"):
        opened(tmp_path, rows("{t:.4f},({a})", "time (s),II (mV)\n"))


def test_a_signal_may_begin_with_many_invalid_samples(tmp_path):
    record = opened(tmp_path, rows("{a},{b}", "I,II\n" + "NaN,NaN\n" * 800), fs=FS)
    np.testing.assert_array_equal(record.read(1), np.concatenate([np.full(800, np.nan), ECG[:, 1]]))


def test_a_watch_s_export_with_its_columns_exchanged_and_an_empty_default_lead(tmp_path):
    values = np.rint(1000 * ecg()[:, 0])
    rows = "".join(f",{value}\n" for value in values)
    record = opened(tmp_path, f"360 hertz,Sample Rate\nLead I,Lead\nµV,Unit\n\n{rows}", "watch.csv")
    assert [(lead.name, lead.fs, lead.unit) for lead in record.leads] == [("Lead I", 360, "mV")]
    np.testing.assert_allclose(record.read(0), values / 1000)

    record = opened(tmp_path, f"360 hertz\nECG (mV),other (kg)\n{rows}", "empty.csv")
    assert (find_lead(record), "flat or empty" in record.warnings[-1]) == (0, True)
