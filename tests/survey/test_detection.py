"""The detectors, against annotations and against rhythms made for the purpose."""

import itertools

import numpy as np
import pytest

from ece_core.beats.filters import likeliest_states
from ece_core.beats.source import DEFAULT_DETECTOR
from ece_core.records.model import Hints
from ece_core.records.opening import array_record, open_record
from ece_core.survey.findings import survey_of
from ece_core.survey.model import overlay, shares


def of_intervals(rr):
    return survey_of(array_record(np.round(1000 * np.asarray(rr), 1), Hints("rr", units="ms"))).whole()


def of_signals(signals, fs=360, lead=None):
    return survey_of(array_record(np.column_stack(signals), Hints("signal", fs, "mV")), lead)


def detected(record):
    return survey_of(record, detector=DEFAULT_DETECTOR)


def sinus(mean, swing, period, count=1200):
    random = np.random.default_rng(0)
    breath = np.sin(np.cumsum(random.normal(1, 0.12, count)) * 2 * np.pi / period)
    drift = np.convolve(random.normal(size=count), np.hanning(25), "same")
    return mean * np.exp(swing * breath + 0.012 * drift + random.normal(0, 0.01, count))


def with_premature_beats(places, pause):
    rr = sinus(0.85, 0.02, 4)
    rr[places], rr[places + 1] = 0.62 * rr[places], pause * rr[places + 1]
    return rr


@pytest.mark.parametrize(
    "rr",
    [
        pytest.param(sinus(0.42, 0.03, 3), id="newborn"),
        pytest.param(sinus(0.16, 0.03, 4), id="rat"),
        pytest.param(sinus(0.1, 0.06, 3.5), id="mouse"),
        pytest.param(sinus(1.0, 0.2, 4.5), id="strong sinus arrhythmia"),
        pytest.param(sinus(0.7, 0.16, 5), id="a child's sinus arrhythmia"),
        pytest.param(with_premature_beats(np.arange(0, 1198, 2), 1.38), id="bigeminy"),
        pytest.param(
            with_premature_beats(np.random.default_rng(1).integers(2, 8, 200).cumsum(), 1.15),
            id="atrial ectopy",
        ),
    ],
)
def test_what_is_irregular_or_fast_but_not_af_has_no_finding(rr):
    assert shares(of_intervals(rr))["other"] > 0.99


def test_af_a_gap_and_artefacts_are_placed_in_a_list_of_intervals():
    random, calm = np.random.default_rng(0), sinus(0.8, 0.03, 4, 300)
    parts = [
        calm,
        random.lognormal(-0.45, 0.22, 300),
        calm,
        [40],
        calm,
        0.2 + random.exponential(0.7, 60),
        calm,
    ]
    edges = np.cumsum([np.sum(part) for part in parts])
    found = of_intervals(np.concatenate(parts))
    assert [item.state for item in found] == ["other", "af", "other", "noise", "other", "noise", "other"]
    assert [item.end for item in found] == pytest.approx(edges, abs=12)


def test_a_short_episode_is_found_minutes_after_a_long_one():
    calm = sinus(0.8, 0.03, 4, 300)
    long, short = (np.random.default_rng(seed).lognormal(-0.45, 0.22, n) for seed, n in ((0, 600), (2, 64)))
    parts = [long, calm, short, calm]
    found = of_intervals(np.concatenate(parts))
    assert [item.state for item in found] == ["af", "other", "af", "other"]
    assert [item.end for item in found] == pytest.approx(np.cumsum([part.sum() for part in parts]), abs=15)


@pytest.mark.parametrize(
    "rr",
    [
        pytest.param(sinus(1.0, 0.2, 4.5), id="strong sinus arrhythmia"),
        pytest.param(
            with_premature_beats(np.random.default_rng(1).integers(2, 8, 200).cumsum(), 1.15),
            id="atrial ectopy",
        ),
    ],
)
def test_af_does_not_spread_over_the_irregular_rhythm_that_follows_it(rr):
    af = np.random.default_rng(0).lognormal(-0.45, 0.22, 600)
    found = of_intervals(np.r_[af, rr])
    assert [item.state for item in found] == ["af", "other"]
    assert found[0].end == pytest.approx(af.sum(), abs=60)


def test_a_fixed_rate_in_a_list_of_intervals_is_pacing():
    paced = np.diff(np.rint(np.arange(400) * 128 * 60 / 70)) / 128
    found = of_intervals(np.r_[sinus(0.8, 0.005, 4, 300), paced])
    assert [item.state for item in found][:2] == ["other", "paced"]
    assert found[1].seconds == pytest.approx(paced.sum(), abs=15)


def test_af_is_found_where_the_annotators_found_it(data):
    record = open_record(data / "mitdb/201")
    moments = np.arange(0.5, 1800)

    def is_af(survey):
        edges = [(item.start, item.end) for item in survey.whole() if item.state == "af"]
        return np.searchsorted(np.ravel(edges), moments) % 2

    assert np.mean(is_af(detected(record)) == is_af(survey_of(record))) > 0.9


@pytest.mark.parametrize(
    ("name", "state"), [("107", "paced"), ("109", "other"), ("119", "other"), ("208", "other")]
)
def test_pacing_is_told_from_bundle_branch_block_and_ectopy_from_noise(data, name, state):
    assert shares(detected(open_record(data / "mitdb" / name)).between(0, 600))[state] > 0.9


def test_twelve_lead_strips_get_their_diagnosis(data):
    for path in sorted((data / "ludb").glob("*.hea"))[:25]:
        record = open_record(path)
        diagnosis, found = " ".join(record.comments), shares(detected(record).whole())
        if "Rhythm: Sinus" in diagnosis and "pacing" not in diagnosis:
            assert found["other"] > 0.9, record.name
    assert shares(detected(open_record(data / "ludb/34")).whole())["paced"] > 0.9


def test_noise_in_one_lead_is_no_finding_while_another_is_clear(data):
    clean = open_record(data / "mitdb/115").read(0, 0, 180 * 360)
    motion = np.subtract(
        *(open_record(data / name).read(0, 330 * 360, 390 * 360) for name in ("nstdb/118e00", "mitdb/118"))
    )
    spoiled = clean.copy()
    spoiled[60 * 360 : 120 * 360] += motion - np.median(motion)
    assert shares(of_signals([spoiled, clean]).whole())["noise"] < 0.02
    alone = of_signals([spoiled, clean], lead=0)
    assert shares(alone.between(60, 120))["noise"] > 0.9
    assert shares([*alone.between(0, 55), *alone.between(125, 180)])["other"] == 1


@pytest.mark.parametrize(
    "signal", [np.zeros(3600), np.random.default_rng(0).normal(0, 0.2, 10800)], ids=["flat", "white"]
)
def test_a_signal_without_a_heart_is_noise(signal):
    assert shares(of_signals([signal]).whole())["noise"] > 0.95


@pytest.mark.parametrize("speed", [2, 6, 9], ids=["newborn", "rat", "mouse"])
def test_a_small_hearts_ecg_has_no_finding(data, speed):
    record = open_record(data / "mitdb/115")
    assert shares(of_signals([record.read(0, 0, 300 * 360)], 360 * speed).whole())["other"] > 0.98


def test_findings_do_not_depend_on_what_was_asked_first(data):
    signal = np.tile(open_record(data / "mitdb/201").read(0), 2)
    whole = of_signals([signal]).whole()
    assert len(whole) > 3
    assert [item.end for item in whole[:-1]] == [item.start for item in whole[1:]]
    survey = of_signals([signal])
    for start, end in ((2200, 2400), (1771.3, 1911)):  # the second block, then across the seam
        assert survey.between(start, end) == overlay(whole, start, end)


def test_a_short_stretch_of_a_long_record_reads_little_of_it(data, monkeypatch):
    signal = np.tile(open_record(data / "svdb/800").read(0), 12)
    record, asked = array_record(signal, Hints("signal", 128, "mV")), []
    read = record.read
    monkeypatch.setattr(record, "read", lambda *arguments: asked.append(len(x := read(*arguments))) or x)
    survey_of(record).between(10_000, 10_300)
    assert 0 < sum(asked) < len(signal) / 3


def test_the_likeliest_states_are_those_of_a_full_search():
    for log_odds in np.random.default_rng(0).normal(0, 2, (20, 8)):
        paths = np.array(list(itertools.product([0, 1], repeat=8)))
        best = paths[np.argmax(paths @ log_odds - 1.5 * np.abs(np.diff(paths)).sum(axis=1))]
        assert likeliest_states(log_odds, 1.5).tolist() == best.tolist()
