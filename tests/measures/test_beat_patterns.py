"""The intervals' histogram and their patterns from beat to beat, against exact answers and NeuroKit2."""

from dataclasses import replace

import neurokit2 as nk
import numpy as np
import pytest
from hypothesis import given, settings

from ece_core.measures.histogram import snap_to_ticks
from ece_core.records.model import Beats
from ece_core.series.model import Removed
from ece_core.series.tachogram import tachogram_chart
from ece_core.survey.model import Finding
from tests.measures import twins
from tests.measures.windows import compute, intervals

COUNTING = ("tinn", "stress_index", "prsa", "fragmentation", "asymmetry")


def sinus(count=2000, seed=0):
    noise = np.random.default_rng(seed).normal(size=count + 2)
    return 0.8 + 0.02 * (noise[2:] + noise[1:-1] + noise[:-2])


def timed_at(rr, fs):
    return np.diff(np.rint(np.r_[0, rr.cumsum()] * fs)) / fs


def counted(rr):
    values = compute("hrv_time", intervals(rr)).values
    values = {name: values[name] for name in ("hrv_triangular", "hrv_pnn50", "hrv_pnn20")}
    others = (*COUNTING, "symbolic", "dispen", "lempel_ziv")
    return values | {name: v for each in others for name, v in compute(each, intervals(rr)).values.items()}


@pytest.mark.parametrize("fs", [128, 256, 360])
@pytest.mark.parametrize(
    "saved",
    [
        lambda rr: rr.round(3),
        lambda rr: rr.round(4),
        lambda rr: np.floor(1000 * rr + 1e-6) / 1000,
        lambda rr: timed_at(rr, 1000),
    ],
    ids=["whole ms", "tenths", "cut off", "times in ms"],
)
def test_rounding_on_saving_changes_no_count(fs, saved):
    rr = timed_at(sinus(), fs)
    assert counted(saved(rr)) == pytest.approx(counted(rr), rel=1e-9)


def test_finely_timed_intervals_are_left_alone():
    for seed in range(50):
        for rr in (1000 * sinus(60, seed), np.rint(1000 * sinus(300, seed)), np.rint(150 * sinus(300, seed))):
            assert snap_to_ticks(rr).tick == 0


@pytest.mark.parametrize("fs", [100, 128, 130, 200, 257, 300, 10_000])
def test_the_triangular_index_of_a_gaussian_is_the_same_at_any_rate(fs):
    rr = timed_at(np.random.default_rng(0).normal(0.8, 0.04, 50_000), fs)
    index = compute("hrv_time", intervals(rr)).values["hrv_triangular"]
    assert index == pytest.approx(np.sqrt(2 * np.pi) * 40 / 7.8125, rel=0.04)


def test_an_rmssd_that_the_clock_makes_gets_a_note():
    assert "timed to 7.8 ms" in compute("hrv_time", intervals(timed_at(0.7 + sinus() / 8, 128))).note
    assert compute("hrv_time", intervals(timed_at(sinus(), 128))).note == ""


def test_tinn_is_the_base_of_a_triangle_whatever_strays():
    counts = np.r_[2 * np.arange(1, 10), 20 - np.arange(20)]
    rr = np.repeat(np.arange(90, 119), counts) / 128
    outcome = compute("tinn", intervals(np.r_[rr, 0.3, 1.6]))
    assert (outcome.values["tinn_ms"], outcome.note) == (30 * 1000 / 128, "")
    assert "more than one peak" in compute("tinn", intervals(np.r_[rr, rr + 0.5])).note


@pytest.mark.parametrize("shift", [0, 0.025])
def test_the_stress_index_has_baevskys_formula_wherever_the_mode_lies(shift):
    rr = shift + np.repeat([0.7, 0.79, 0.8, 0.81, 0.9], 20)
    values = compute("stress_index", intervals(rr)).values
    index = 60 / (2 * (0.8 + shift) * 0.2)
    assert list(values.values()) == pytest.approx([index, index**0.5], rel=0.06)
    assert "stray" in compute("stress_index", intervals(np.r_[sinus(300), 1.6])).note


def test_capacities_of_a_triangle_wave_and_their_twin():
    rr = 0.8 + 0.01 * np.resize([0, 1, 2, 3, 2, 1], 603)
    assert list(compute("prsa", intervals(rr)).values.values()) == pytest.approx([20 / 3, -20 / 3], rel=0.01)
    rr, kept = sinus(500), np.arange(500) % 37 > 0
    expected = [twins.capacity(np.where(kept, 1000 * rr, np.nan), sign) for sign in (1, -1)]
    assert list(compute("prsa", intervals(rr, kept)).values.values()) == pytest.approx(expected)


def test_a_change_of_exactly_five_percent_makes_an_anchor():
    outcome = compute("prsa", intervals([0.8, 0.84, 0.9, 0.9, 0.8] * 30))
    assert outcome.values == pytest.approx({"prsa_dc_ms": (840 + 900 - 800 - 800) / 4})
    assert "prsa.limit" in outcome.reasons["prsa_ac_ms"]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ([0, 1], [100, 1, 100, 100]),
        ([0, 1, 2, 3, 2, 1], [100 / 3, 1 / 3, 0, 0]),
        ([0, 0, 1, 1], [100, 1, 100, 0]),
    ],
)
def test_fragmentation_of_known_patterns(pattern, expected):
    values = compute("fragmentation", intervals(0.8 + 0.01 * np.resize(pattern, 1201))).values
    assert list(values.values()) == pytest.approx(expected, rel=0.004)


def test_no_run_goes_on_across_a_break():
    series = replace(intervals(0.6 + np.arange(101) / 1000), breaks=(50,))
    assert compute("fragmentation", series).values["fragmentation_ials"] == pytest.approx(2 / 99)


def test_asymmetry_of_a_sawtooth():
    values = compute("asymmetry", intervals(0.8 + 0.01 * np.resize([0, 1, 2, 3], 401))).values
    expected = {"asymmetry_porta_pct": 25, "asymmetry_guzik_pct": 50, "asymmetry_c1d_pct": 25}
    assert {name: values[name] for name in expected} == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore")
def test_fragmentation_and_asymmetry_agree_with_neurokit_where_no_intervals_tie():
    series = intervals(sinus(110))
    peer = nk.hrv_nonlinear({"RRI": 1000 * series.values, "RRI_Time": series.times}).iloc[0]
    ours = [*compute("fragmentation", series).values.values()][:3]
    assert ours == pytest.approx([100 * peer.HRV_PIP, peer.HRV_IALS, 100 * peer.HRV_PSS])
    expected = [peer.HRV_PI, peer.HRV_GI, peer.HRV_SI, peer.HRV_AI, 100 * peer.HRV_C1d, 100 * peer.HRV_C2d]
    assert list(compute("asymmetry", series).values.values()) == pytest.approx(expected)


RESPONSE = [780, 780, 780, 790, 800, 810, 820, 820, 815, 810, 805, 800, 800, 800, 800]


def with_premature_beats(couplings, label="V", labelled=True):
    rr = np.concatenate([[800] * 10 + [*pair, *RESPONSE] for pair in couplings] + [[800] * 5])
    labels = np.full(len(rr) + 1, "N")
    labels[11::27][: len(couplings)] = label
    beats = Beats(np.r_[0, rr.cumsum()], 1000.0, labels, "atr", labelled)
    return replace(intervals(rr / 1000, (rr > 700) & (rr < 850)), beats=beats)


def test_turbulence_has_its_onset_and_slope_from_the_beats_that_qualify():
    series = with_premature_beats([(500, 1100)] * 6 + [(690, 1100), (500, 900)])
    outcome = compute("turbulence", series)
    assert (list(outcome.values.values()), outcome.note) == (pytest.approx([-2.5, 10, 6]), "")
    broken = compute("turbulence", replace(series, breaks=(15, 40)))
    assert (broken.values, "has 4" in broken.reasons["turbulence_slope_ms"]) == (
        {"turbulence_beats": 4},
        True,
    )
    noisy = replace(series, findings=(Finding(12, 13, "noise", "detected"),))
    assert compute("turbulence", noisy).values["turbulence_beats"] == 5
    assert compute("turbulence", with_premature_beats([(500, 1100)] * 6, "A")).values["turbulence_beats"] == 0


def test_turbulence_of_a_bare_list_takes_only_full_pauses_and_says_so():
    outcome = compute("turbulence", with_premature_beats([(500, 1100)] * 5 + [(500, 970)], "N", False))
    assert (list(outcome.values.values()), "no labels" in outcome.note) == (
        pytest.approx([-2.5, 10, 5]),
        True,
    )


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(twins.awkward_series(10, 1200))
def test_an_awkward_window_gives_values_or_reasons_of_its_own(x):
    series = intervals(0.8 + x / 20)
    calls = [(name, {}) for name in (*COUNTING, "hrv_day", "hrv_peaks")]
    for name, given_here in [*calls, ("hrv_freq", {"method": "ar"}), ("hrv_freq", {"method": "lomb"})]:
        outcome = compute(name, series, **given_here)
        assert not any("not defined for this window" in reason for reason in outcome.reasons.values())
        assert bool(outcome.charts()) == bool(outcome.values)


def test_the_tachogram_shows_each_removed_interval_by_its_cause():
    rr = np.array([0.8] * 5 + [0.5, 1.1] + [0.8] * 5 + [30.0] + [0.8] * 5)
    kept, causes = rr == 0.8, np.array(["ventricular", "ventricular", "gap"])
    series = replace(
        intervals(rr, kept),
        removed=Removed(rr.cumsum()[~kept], rr[~kept], causes),
        findings=(Finding(0, 9.6, "other", "detected"), Finding(9.6, 39.6, "noise", "detected")),
    )
    layers = {layer.name: layer for layer in tachogram_chart(series).layers}
    assert np.flatnonzero(np.isnan(layers["kept (15)"].y)).tolist() == [5, 11]
    assert layers["at a ventricular beat (2)"].y == pytest.approx([500, 1100])
    assert layers["across a gap in the recording (1)"].y == [
        layers["off the scale (1, up to 30.0 s)"].position
    ]
    assert (layers["Noise"].start, layers["Noise"].stop) == (9.6, 39.6)
