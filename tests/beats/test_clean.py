from dataclasses import replace

import numpy as np
import pytest

from benchmarks.beat_series import removal_counts
from ece_core.beats.clean import REACH, STRENGTHS, clean_intervals, interpolated, spans_gap
from ece_core.beats.source import find_beats
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError
from tests.beats.records import ArrayRecord, beats_at, ecg

STEADY = [0.8, 0.81, 0.82, 0.81, 0.79] * 4


def cleaned(intervals, labels=None, strength="standard", **options):
    return clean_intervals(beats_at(np.r_[0, np.cumsum(intervals)], 1e5, labels), strength, **options)


def removed(result):
    return result.causes[~result.kept].tolist()


def test_intervals_across_invalid_samples_or_a_dead_lead():
    times = np.r_[1:10, 13:20, 24:30]
    x = np.round(ecg(times, 30, 250) * 200) / 200
    x[625] = np.nan
    x[2400:3150] = 0.005 * (np.arange(750) % 7 == 0)
    beats = beats_at(times)  # at another rate than the lead's
    # The pause from 19 to 24 s is no gap: the lead is alive.
    assert times[:-1][spans_gap(ArrayRecord(x, 250), 0, beats)].tolist() == [2, 9]
    assert not spans_gap(ArrayRecord(x, 250), None, beats).any()


def test_a_faint_lead_is_not_dead():
    times = np.arange(1, 20)
    assert not spans_gap(ArrayRecord(ecg(times, 20, 250) / 1000, 250), 0, beats_at(times)).any()


def test_a_gap_on_the_seam_of_two_reads():
    x = np.random.default_rng(0).normal(size=3 << 20)
    x[(1 << 20) - 500 : (1 << 20) + 500] = 1
    record, times = ArrayRecord(x, 1000), np.arange(1, 3000, 3)
    assert times[:-1][spans_gap(record, 0, beats_at(times))].tolist() == [1048]
    assert record.longest_read < len(x) / 2


def test_labels_give_their_causes():
    result = cleaned([0.8] * 12, labels="NNVNLLANN/NNN")
    assert result.times == pytest.approx(0.8 * np.arange(1, 13))
    assert result.causes.tolist() == [
        *("", "ventricular", "ventricular", "", "", "supraventricular", "supraventricular"),
        *("", "other", "other", "", ""),
    ]


@pytest.mark.parametrize("scale", [1, 0.5, 0.2, 0.125], ids=["adult", "newborn", "rat", "mouse"])
@pytest.mark.parametrize(
    ("fault", "left", "causes"),
    [
        ([0.55, 1.05], [], {"premature"}),
        ([0.5, 0.45, 1.0], [], {"premature"}),
        ([0.5, 1.1] * 4, [], {"premature"}),
        ([1.6], [], {"missed"}),
        ([246], [], {"limits"}),
        ([0.3, 0.5], [0.8], set()),
        ([0, 0.8], [0.8], set()),
    ],
    ids=["premature", "pair", "bigeminy", "missed", "gap", "false", "doubled"],
)
def test_timing_alone_at_any_rate(fault, left, causes, scale):
    result = cleaned(scale * np.array(STEADY + fault + STEADY))
    assert result.values[result.kept] / scale == pytest.approx(STEADY + left + STEADY, abs=1e-3)
    assert (set(removed(result)), len(result.false_beats)) == (causes, len(left))


@pytest.mark.parametrize("strength", STRENGTHS[1:])
@pytest.mark.parametrize("missed", [[1.6], [2.4], [1.6, 1.6], [1.6, 0.8, 1.6]])
def test_missed_beats_between_normal_labels(strength, missed):
    intervals = STEADY + missed + STEADY
    result = cleaned(intervals, "N" * (len(intervals) + 1), strength)
    assert result.values[result.kept] == pytest.approx([value for value in intervals if value < 1])
    assert set(removed(result)) == {"missed"}


def test_each_strength_removes_more(data):
    beats = find_beats(open_record(data / "svdb/821"), None, detector="network")
    kept = [clean_intervals(beats, strength).kept.sum() for strength in STRENGTHS]
    assert len(beats) - 1 == kept[0] > kept[1] > kept[2] > kept[3] > 1000


def test_deep_breathing_and_a_change_of_rate_are_left_alone():
    breathing = 1 + 0.15 * np.sin(np.arange(200) * 2 * np.pi / 6)
    assert removed(cleaned(breathing * np.linspace(1.1, 0.6, 200))) == []


@pytest.mark.parametrize("strength", STRENGTHS)
def test_barred_intervals_keep_their_cause_and_are_never_joined(strength):
    intervals = np.array([*STEADY, 0.3, 0.5, *STEADY])
    result = cleaned(intervals, strength=strength, barred={"noise": intervals == 0.3})
    assert result.values == pytest.approx(intervals)
    assert result.causes[20] == "noise"
    assert result.kept[21] == (strength == "none")


def test_inside_af_only_ventricular_beats_go():
    intervals = 0.3 + np.random.default_rng(0).lognormal(-1, 0.45, 300)
    labels = ("NNNSNQ" * 51)[:301]
    in_af = np.ones(300, bool)
    assert removed(cleaned(intervals, labels[:100] + "V" + labels[101:], in_af=in_af)) == ["ventricular"] * 2
    assert removed(cleaned(intervals, in_af=in_af)) == []
    assert len(removed(cleaned(intervals))) > 250


@pytest.mark.parametrize("labelled", [False, True])
def test_a_long_record_is_cleaned_in_parts_as_it_would_be_whole(data, monkeypatch, labelled):
    marked = find_beats(open_record(data / "ltdb/14046"), None)
    samples = marked.samples[:9000]
    false = (samples[1:] + samples[:-1])[97::50] // 2
    order = np.argsort(np.r_[samples, false])
    labels = np.r_[marked.labels[:9000] if labelled else ["N"] * 9000, ["N"] * len(false)]
    beats = replace(marked, samples=np.r_[samples, false][order], labels=labels[order], labelled=labelled)
    whole = clean_intervals(beats)
    monkeypatch.setattr("ece_core.beats.clean._INTERVALS_AT_ONCE", 1016)
    in_parts = clean_intervals(beats)
    assert len(whole.false_beats) > 50
    assert len(removed(whole)) > 100
    for name in ("values", "times", "causes", "false_beats"):
        np.testing.assert_array_equal(getattr(in_parts, name), getattr(whole, name))


def test_limits_can_be_set():
    assert removed(cleaned(STEADY, limits=(0.795, 0.815))) == ["limits"] * 8
    assert removed(cleaned([3.5, 3.6] * 20, "N" * 41, limits=(0.2, 5))) == []
    with pytest.raises(EceError, match="must rise"):
        cleaned(STEADY, limits=(2, 1))
    with pytest.raises(EceError, match="light, standard"):
        cleaned(STEADY, strength="hard")


def test_interpolation_fills_the_time_but_nothing_barred_or_long():
    intervals = np.array([*STEADY, 0.5, 1.1, *STEADY, 1.6, *STEADY, 0.81, *STEADY, 30, *STEADY])
    barred = {"excluded": np.arange(len(intervals)) == 63}
    filled = interpolated(cleaned(intervals, barred=barred))
    assert removed(filled) == ["excluded", "limits"]
    assert filled.values[[20, 21, 42, 43]] == pytest.approx([0.8] * 4, abs=0.005)
    assert np.diff(filled.times) == pytest.approx(filled.values[1:])
    assert filled.times[-1] == pytest.approx(intervals.sum())


@pytest.mark.parametrize("strength", STRENGTHS)
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("count", range(6))
def test_few_beats(count, labelled, strength):
    beats = beats_at(np.arange(count), labels="N" * count if labelled else None)
    result = interpolated(clean_intervals(beats, strength))
    assert (result.values.tolist(), removed(result)) == ([1] * (count - 1), [])


def test_an_interval_depends_only_on_the_beats_in_reach(data):
    whole = find_beats(open_record(data / "ltafdb/03"), None)
    times, inner = whole.times[:20_000], slice(REACH, -REACH)
    everything, part = (clean_intervals(beats_at(chosen, 128)) for chosen in (times, times[15_001:17_500]))
    assert removed(part)
    at = np.searchsorted(everything.times, part.times[inner])
    assert everything.causes[at].tolist() == part.causes[inner].tolist()


def test_timing_alone_agrees_with_the_labels(data):
    counts = sum(removal_counts(open_record(data / name)) for name in ("mitdb/116", "mitdb/119", "svdb/825"))
    normal, kept, abnormal, left_out = counts
    assert kept > 0.95 * normal
    assert left_out >= 0.95 * abnormal


def test_missed_beats_in_a_labelled_day(data):
    result = clean_intervals(find_beats(open_record(data / "chfdb/chf02"), None))
    changes = np.diff(result.values)[result.kept[1:] & result.kept[:-1]]
    assert 1000 * np.sqrt(np.mean(changes**2)) < 26  # the labels alone give 97 ms


def test_no_gap_of_a_real_list_is_left(data):
    shares = []
    for path in sorted((data / "rr-lists").glob("*/*.txt"))[::4]:
        result = clean_intervals(find_beats(open_record(path), None))
        assert 0.25 < result.values[result.kept].min() < result.values[result.kept].max() < 2
        shares.append(result.kept.mean())
    assert np.median(shares) > 0.97
    assert min(shares) > 0.65
