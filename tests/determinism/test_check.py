import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import known_systems as known
from benchmarks.known_systems import generic_series
from ece_core.determinism.charts import OVERLAYS, check_charts
from ece_core.determinism.check import check_determinism, refit
from ece_core.determinism.description import as_json
from ece_core.determinism.settings import CheckSettings
from ece_core.measures.systems import henon, logistic, lorenz
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled, Supervisor, single_threaded, supervised


def check(x, delay=1, **settings):
    return check_determinism(generic_series(x, delay=delay), CheckSettings(**{"surrogates": 19, **settings}))


@pytest.mark.parametrize(
    ("x", "delay", "d2"),
    [
        (henon(1000), 1, 1.21),
        (logistic(1000), "auto", 1),
        (lorenz(1000), 1, 2.05),
        (lorenz(3000), "auto", 2.05),
        (known.ikeda(1000, 0), 1, 1.69),
        (known.mackey_glass(2000, 0), "auto", 1.95),
        (henon(1000) + np.repeat([0, 1], 500), 1, 1.21),
        (np.rint(128 * (0.8 + 0.2 * henon(1000))) / 128, 1, 1.21),
    ],
)
def test_chaos_is_deterministic(x, delay, d2):
    result = check(x, delay)
    assert (result.verdict.name, result.p_value) == ("deterministic", 0.05)
    assert result.plateau.d2 == pytest.approx(d2, rel=0.1)


@pytest.mark.parametrize(("period", "noise"), [(29.92, 0), (50, 0), (360, 0), (62.83, 0.05)])
def test_a_sine_is_periodic(period, noise):
    verdict = check(np.sin(2 * np.pi * np.arange(1000) / period) + noise * known.white(1000, 0)).verdict
    assert verdict.name == "periodic"
    assert f"after {round(period)} points" in verdict.sentence


def test_a_torus_and_two_like_outliers_are_not_periodic():
    outliers = known.white(1000, 0)
    outliers[[300, 700]] = 1000
    assert "periodic" not in {check(x).verdict.name for x in (known.torus(1000, 0), outliers)}


@pytest.mark.parametrize("name", known.NOISES)
def test_noise_is_never_deterministic_even_where_the_surrogates_are_rejected(name):
    result = check(known.NOISES[name](1000, 3))
    assert result.verdict.name in ("linear-stochastic", "nonlinear-stochastic", "inconclusive")
    false_alarm = refit(replace(result, test=replace(result.test, observed=0)), None)
    assert false_alarm.p_value == 0.05
    assert false_alarm.verdict.name in ("nonlinear-stochastic", "inconclusive")


def test_white_noise_is_linear_and_noisy_chaos_is_not():
    x = henon(1000)
    assert check(known.white(1000, 0)).verdict.name == "linear-stochastic"
    assert check(x + 0.5 * x.std() * known.white(1000, 0)).verdict.name == "nonlinear-stochastic"


@pytest.mark.parametrize(("statistic", "p"), [("time-reversal", 0.05), ("d2", 0.025)])
def test_the_other_statistics_find_henon_but_not_noise(statistic, p):
    assert check(henon(600), statistic=statistic, surrogates=39).p_value == p
    assert check(known.ar2(600, 0), statistic=statistic, surrogates=39).p_value > 0.05


def test_skewed_noise_fools_phase_randomised_surrogates_and_says_so():
    result = check(known.exp_ar2(1000, 0), surrogate_kind="phase")
    assert result.p_value == 0.05
    assert any("far from Gaussian" in warning for warning in result.warnings)


def test_cycle_shuffling_finds_order_between_cycles_only_where_there_is_some():
    sizes = 1 + logistic(60)
    turn = np.sin(2 * np.pi * (np.arange(20) + 0.5) / 20)
    ordered, shuffled = (
        np.outer(each, turn).ravel() for each in (sizes, np.random.default_rng(0).permutation(sizes))
    )
    assert check(ordered, surrogate_kind="cycle").p_value == 0.05
    assert check(shuffled, surrogate_kind="cycle").p_value > 0.05


def test_a_raw_ecg_needs_cycle_shuffled_surrogates(data):
    record, few = open_record(data / "mitdb/100"), CheckSettings(surrogates=19, surrogate_kind="iaaft")
    linear = check_determinism(select(record, Selection(points=2000)), few)
    assert (linear.verdict.name, linear.p_value) == ("inconclusive", 0.05)
    assert "merely by having beats" in " ".join(linear.warnings)
    by_cycle = replace(few, surrogate_kind="cycle")
    assert check_determinism(linear.series, by_cycle).verdict.name == "too-short"
    shuffled = check_determinism(select(record, Selection(start="10s", points="10s")), by_cycle)
    assert shuffled.verdict.name == ("nonlinear-stochastic" if shuffled.p_value <= 0.05 else "periodic")
    assert set(shuffled.surrogate_curves) == {"iaaft", "phase", "cycle"}
    assert not any("raw ECG" in warning for warning in shuffled.warnings)


@pytest.mark.parametrize(
    ("x", "warning"),
    [
        (known.white(600, 0) + np.linspace(0, 4, 600), "trend"),
        (known.white(600, 0) * np.repeat([1, 4], 300), "spread of the values changes"),
        (np.rint(4 * known.white(600, 0)), "coarsely quantised"),
        (known.white(200, 0), "points are few"),
        (known.smooth_noise(2000, 0), "T = 1 is short"),
    ],
)
def test_a_misleading_window_gets_its_warning(x, warning):
    assert warning in check(x, surrogates=1).warnings[0]


def test_a_sound_window_gets_no_warning():
    assert check(lorenz(1000), surrogates=1).warnings == ()


@pytest.mark.parametrize(
    ("source", "warnings"),
    [
        ("mitdb/119", ("ectopic beats (200)", "rhythm changes")),
        ("rr-lists/chf/chf210_first4000.txt", ("25% off",)),
    ],
)
def test_intervals_warn_of_ectopic_beats_and_changes_of_rhythm(data, source, warnings):
    series = select(open_record(data / source), Selection(series="rr"))
    found = " ".join(check_determinism(series, CheckSettings(surrogates=1)).warnings)
    assert all(warning in found for warning in warnings)


@pytest.mark.parametrize(("name", "start"), [("nsr004", 1000), ("nsr024", 0), ("nsr039", 2000)])
def test_a_plateau_from_drift_ectopy_or_gaps_is_not_determinism(data, name, start):
    record = open_record(data / f"rr-lists/normal/{name}_first4000.txt")
    result = check_determinism(select(record, Selection(start=start)))
    assert (result.p_value, result.plateau is not None) == (0.025, True)
    assert result.verdict.name == "inconclusive"


@pytest.mark.parametrize(
    ("x", "options", "name", "reason"),
    [
        (henon(99), {}, "too-short", "needs 100"),
        (henon(500), {"delay": 100}, "too-short", "need 800"),
        (henon(500), {"theiler": 400}, "too-short", "need 1600"),
        (np.ones(500), {}, "inconclusive", "flat"),
        (np.append(1, np.zeros(500)), {}, "inconclusive", "flat but for its ends"),
        (np.append(henon(500), np.nan), {}, "inconclusive", "invalid samples (1 of 501)"),
        (henon(500), {"surrogates": 9}, "inconclusive", "needs 19 surrogates"),
        (henon(500), {"statistic": "time-reversal"}, "inconclusive", "needs 39 surrogates"),
    ],
)
def test_what_cannot_be_checked_says_why(x, options, name, reason):
    result = check(x, **options)
    assert result.verdict.name == name
    assert reason in result.verdict.sentence
    assert json.loads(json.dumps(as_json(result), allow_nan=False))["verdict"] == name
    assert len(check_charts(result, overlays=tuple(OVERLAYS))) == 5
    assert refit(result, (0.1, 0.5)).verdict == result.verdict


def test_the_seed_alone_decides_the_result():
    x = known.ar2(500, 0)
    with single_threaded():
        alone = as_json(check(x, seed=5))
    assert as_json(check(x, seed=5)) == alone
    assert set(as_json(check(x, seed=6))["surrogate_statistics"]).isdisjoint(alone["surrogate_statistics"])


def test_partial_results_grow_and_can_be_drawn():
    partials = []
    with single_threaded():
        result = check_determinism(generic_series(henon(500)), CheckSettings(surrogates=19), partials.append)
    counts = [len(partial.test.surrogates) for partial in partials[1:]]
    assert partials[0].test is None
    assert np.array_equal(partials[0].curve.d2, result.curve.d2, equal_nan=True)
    assert counts == sorted(set(counts)) and len(counts) > 3 and counts[-1] == 19
    assert {(partial.verdict, partial.p_value) for partial in partials} == {(None, None)}
    assert all(chart.layers for chart in check_charts(partials[1]))
    assert [bool(chart.layers) for chart in check_charts(partials[0])] == [True, True, True, False, True]


def test_it_can_be_cancelled():
    supervisor, partials = Supervisor(), []

    def stop(partial):
        partials.append(partial)
        supervisor.cancelled.set()

    with supervised(supervisor), pytest.raises(Cancelled):
        check_determinism(generic_series(henon(500)), on_partial=stop)
    assert len(partials) == 1


@pytest.mark.parametrize("statistic", ["prediction", "d2"])
def test_a_dragged_stretch_gives_what_its_settings_give(statistic):
    x = henon(1000) + 0.03 * known.white(1000, 0)
    automatic = check(x, statistic=statistic)
    dragged = refit(automatic, (0.01, 0.1))  # within the noise
    summary = json.loads(json.dumps(dragged.summary()))
    assert (summary["stretch"], summary["saturates"]) == ("by hand", False)
    assert as_json(check(x, **summary["settings"])) == as_json(dragged) != as_json(automatic)
    assert as_json(refit(dragged, None)) == as_json(automatic)
    assert refit(automatic, (0.25, 0.8)).verdict.name == "deterministic"
    shaded = check_charts(dragged, dim=2)[0].layers[0]
    assert (shaded.start, shaded.stop) == dragged.curve.stretch(2) == pytest.approx((0.01, 0.1), rel=0.2)


def test_the_chart_of_d2_holds_bands_limits_and_overlays():
    layers = {
        layer.name: layer for layer in check_charts(check(lorenz(1000)), overlays=tuple(OVERLAYS))[2].layers
    }
    assert layers["limit for N = 1,000"].position == 6
    assert layers["Hénon map"].y[1:5] == pytest.approx([1.21] * 4, abs=0.1)
    assert layers["Gaussian noise"].y[:3] == pytest.approx([1, 2, 3], abs=0.15)
    assert min(layers["IAAFT"].low[-1], layers["phase-randomised"].low[-1]) > 3 > max(layers["series"].y)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"surrogates": 0}, "from 1 to 9,999"),
        ({"surrogates": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"alpha": "nan"}, "at most 0.5"),
        ({"statistic": "predicton"}, "did you mean prediction"),
        ({"surrogate_kind": "aaft"}, "choose from iaaft, phase, cycle"),
        ({"r_from": 2, "r_to": 1}, "smaller radius to a larger"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(EceError, match=message):
        CheckSettings(**given)


def test_a_statistic_without_a_value_is_no_evidence_of_noise():
    result = check(np.repeat([0.0, 1.0], 100), statistic="d2", surrogates=19, max_dim=4)
    assert np.isnan(result.test.observed)
    assert (result.verdict.name, "no D2 can be measured" in result.verdict.sentence) == ("inconclusive", True)
