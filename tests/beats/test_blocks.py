import gc
import weakref

import numpy as np
import pytest

from ece_core.beats.clean import clean_intervals
from ece_core.beats.detect.pace import slowing_of
from ece_core.beats.source import find_beats
from ece_core.records.opening import open_record
from tests.beats.records import SINUS, ArrayRecord, beat_times, ecg
from tests.beats.test_classify import ectopic_record
from training.beats.altered_ecg import cut
from training.beats.data import count_errors, strip_of

OTHER_LEAD = (SINUS[0], (0.004, 0.008, 0.2), (0.03, 0.012, -0.9), (0.27, 0.045, -0.2))


def two_leads(seconds=120, fs=250):
    times = beat_times(seconds)
    return times, np.array([ecg(times, seconds, fs), ecg(times, seconds, fs, OTHER_LEAD)])


@pytest.mark.parametrize("fault", ["invalid", "flat", "noise"])
@pytest.mark.parametrize("lost", [0, 1])
def test_a_beat_lost_in_one_lead_is_found_in_the_other(fault, lost):
    times, x = two_leads()
    x[lost, 10_000:17_500] = {
        "invalid": np.nan,
        "flat": 0,
        "noise": np.random.default_rng(0).normal(0, 1, 7500),
    }[fault]
    record = ArrayRecord(x, 250)
    beats = find_beats(record, None)
    assert np.diff(beats.times) == pytest.approx(np.diff(times), abs=0.003)
    assert not beats.gaps.any()
    assert clean_intervals(beats).kept.all()
    alone = find_beats(record, lost)
    assert clean_intervals(alone).kept.sum() < len(times) - 25


def test_a_gap_is_where_every_lead_is_dead():
    _, x = two_leads()
    x[:, 10_000:11_000] = np.nan
    beats = find_beats(ArrayRecord(x, 250), None)
    (gap,) = np.flatnonzero(beats.gaps)
    assert beats.times[gap] < 40 < 44 < beats.times[gap + 1]
    assert clean_intervals(beats).causes[gap] == "gap"


@pytest.mark.parametrize(("detector", "error"), [("network", 0.0004), ("moving-average", 0.0012)])
def test_beats_are_timed_between_samples(detector, error):
    times = beat_times(60)[:-1]
    beats = find_beats(ArrayRecord(ecg(times, 60, 128), 128), None, detector=detector)
    assert np.std(beats.times - times) < error  # whole samples would give 2.3 ms


def test_the_earlier_name_selects_the_same_detector():
    record = ArrayRecord(two_leads(20)[1], 250)
    assert find_beats(record, None, detector="pan-tompkins") is find_beats(record, None)


def test_a_stretch_has_the_beats_of_the_whole_and_reads_only_its_blocks():
    times = np.arange(1, 6750) * 0.8  # a beat on each seam
    x = ecg(times, 5400, 128)
    whole = find_beats(ArrayRecord(x, 128), None)
    assert whole.times == pytest.approx(times, abs=0.004)
    record = ArrayRecord(x, 128)
    find_beats(record, None, between=(2000, 2300))
    assert record.samples_read < 1960 * 128  # one block and its margins
    for start, stop in ((2000, 2300), (1700, 1800), (1800, 1900), (1799.9, 3600.1), (-5, 1), (9000, 9100)):
        part, inside = (
            find_beats(record, None, between=(start, stop)),
            (whole.times >= start) & (whole.times < stop),
        )
        assert part.samples.tolist() == whole.samples[inside].tolist()
        assert part.probabilities.tolist() == whole.probabilities[inside].tolist()
        assert len(part.gaps) == max(len(part) - 1, 0)
    assert record.samples_read < 5700 * 128  # each block once
    held = weakref.ref(record)
    del record
    gc.collect()
    assert held() is None


def test_a_stretch_of_annotated_beats():
    record = open_record("example:ectopic")
    whole = find_beats(record, None)
    part = find_beats(record, None, between=(whole.times[3], whole.times[9]))
    assert (part.samples.tolist(), part.labels.tolist()) == (
        whole.samples[3:9].tolist(),
        whole.labels[3:9].tolist(),
    )


@pytest.mark.parametrize(("speed", "fs"), [(1.9, 250), (4.7, 1000), (8, 1000), (8, 5000)], ids=str)
def test_newborns_rats_and_mice(speed, fs):
    x, times, truth = ectopic_record(200, fs / speed)
    beats = find_beats(ArrayRecord(x, fs), None)
    assert beats.times * speed == pytest.approx(times, abs=0.008)
    assert "".join(beats.labels) == truth
    assert np.flatnonzero(~clean_intervals(beats).kept).tolist() == [2, 3, 6, 7]


def test_a_real_ecg_with_bigeminy_at_a_mouses_pace(data):
    strip = cut(strip_of(open_record(data / "mitdb/119")), 0, 100_000)
    beats = find_beats(ArrayRecord(strip.x, 8 * 360), None)
    assert count_errors(strip, beats.samples_at(8 * 360))[1:].sum() <= 1


@pytest.mark.parametrize("name", ["mitdb/207", "mitdb/215", "vfdb/418", "cudb/cu01", "nstdb/118e00"])
def test_no_human_is_taken_for_an_animal(data, name):
    assert slowing_of(open_record(data / name), (0,)) == 1


def test_a_second_lead_helps_in_noise(data):
    record = open_record(data / "nstdb/118e06")
    strip = strip_of(record)
    both, first = (
        count_errors(strip, find_beats(record, lead, detector="network").samples_at(360))[1:].sum()
        for lead in (None, 0)
    )
    assert both < first / 5
