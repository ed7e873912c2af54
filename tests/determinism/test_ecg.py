"""The check on an ECG, what it picks, its warnings, and the sum of many checks."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import known_systems as known
from ece_core.determinism.check import check_determinism
from ece_core.determinism.heartbeats import heartbeats_of
from ece_core.determinism.picking import pick_check
from ece_core.determinism.settings import CheckSettings
from ece_core.determinism.tally import tally
from ece_core.measures.systems import henon, logistic
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select

FS = 125
FEW = CheckSettings(surrogates=19)


def ecg(x, **selection):
    return select(known.ecg_record(x + 0.02 * known.white(len(x), 1), FS), Selection(**selection))


@pytest.mark.parametrize(
    ("intervals", "heights", "verdict"),
    [
        (0.8 + 0.04 * known.white(45, 2), 1, "periodic"),
        (0.8 + 0.04 * np.sin(1.3 * np.arange(45)), 1, "nonlinear-stochastic"),
        (np.full(45, 0.8), 1 + 0.3 * logistic(45), "nonlinear-stochastic"),
    ],
)
def test_only_beats_that_depend_on_each_other_are_rejected(intervals, heights, verdict):
    check = pick_check(ecg(known.beating(intervals, FS, heights)), FEW).run()
    assert (check.verdict.name, check.p_value == 0.05) == (verdict, verdict != "periodic")
    assert "do not depend on each other" in check.null


def test_errors_of_measuring_a_periodic_ecg_are_not_put_to_the_test():
    x = known.noisy_periodic_ecg(0, 250, 0.01, wander_mv=0.3, hum_mv=0.05)
    beats = heartbeats_of(select(known.ecg_record(x, 250), Selection(points="all")))
    assert (beats.cycles.count, beats.descriptors) == (44, ())


@pytest.mark.parametrize("start", [0, "300s", "1195s"])
def test_the_window_grows_to_enough_beats_around_the_selection(start):
    series = select(open_record("example:sinus"), Selection(start=start))
    pick = pick_check(series)
    assert pick.series.span[0] <= series.span[0] < series.span[1] <= pick.series.span[1]
    assert 40 <= heartbeats_of(pick.series).cycles.count <= 42
    assert (pick.settings.surrogate_kind, pick.series.delay > 1) == ("cycle", True)
    assert f"T = {pick.series.delay}" in pick.sentence
    again = select(series.record, pick.series.selection)
    assert np.array_equal(again.values, pick.series.values) and again.delay == pick.series.delay


def test_what_the_user_chose_stays():
    record = open_record("example:sinus")
    series, settings = select(record, Selection()), CheckSettings(surrogate_kind="phase")
    pick = pick_check(series, settings, ("points", "delay"))
    assert (pick.series, pick.settings, pick.sentence) == (series, settings, "")
    given = pick_check(select(record, Selection(points=5000, delay=2))).series
    assert (len(given.values), given.delay) == (5000, 2)
    assert pick_check(select(record, Selection(start="10s", end="30s"))).series.span[1] <= 30


def test_intervals_and_fibrillation_get_linear_surrogates():
    record = open_record("example:vf-onset")
    for selection in (Selection(series="rr", points=500), Selection(start="16min")):
        pick = pick_check(select(record, selection))
        assert (pick.settings.surrogate_kind, len(pick.series.values)) == ("iaaft", selection.points)


def test_the_command_answers_with_no_options_and_warns_of_ectopic_beats(ece):
    result = json.loads(ece("check", "example:ectopic", "--start", "60s", "--resample", 100, "--json").out)
    assert result["verdict"] in ("periodic", "nonlinear-stochastic")
    assert "cycle-shuffled" in result["picked"] and "beats" in result["null"]
    assert any("ectopic beats" in warning for warning in result["warnings"])


def test_a_short_list_is_checked_whole(ece, tmp_path):
    np.savetxt(tmp_path / "x.txt", henon(300))
    options = "--kind", "generic", "--surrogates", 1, "--json"
    assert json.loads(ece("check", tmp_path / "x.txt", *options).out)["points"] == 300
    assert ece("check", tmp_path / "x.txt", "--points", 1000, *options).status == 2


def test_nothing_is_joined_across_a_break_and_a_finding_is_named():
    record, one = open_record("example:sinus"), CheckSettings(surrogates=1)
    series = select(record, Selection(series="rr", points="600s", exclude="100s-200s"))
    check = check_determinism(series, one)
    assert check.series.times[0] > 200
    assert any("longest unbroken piece" in warning for warning in check.warnings)
    assert check_determinism(replace(series, values=np.empty(0), breaks=()), one).verdict.name == "too-short"
    onset = select(open_record("example:vf-onset"), Selection(start="890s", points="20s", resample=100))
    check = check_determinism(onset, one)
    assert check.is_confounded and any("holds ventricular rhythm" in warning for warning in check.warnings)


def entries(*p_values, **settings):
    return [
        {"verdict": "inconclusive", "p_value": p, "settings": {"surrogate_kind": "iaaft", **settings}}
        for p in p_values
    ]


def test_rejections_are_set_against_the_binomial():
    counted = tally(entries(0.025, 0.05, *[0.5] * 8, None))
    assert (counted.windows, counted.tested, counted.rejected) == (11, 10, 2)
    assert counted.p_value == pytest.approx(1 - 0.95**10 - 10 * 0.05 * 0.95**9)
    assert "no more than chance" in counted.sentence
    assert "is more than chance" in tally(entries(0.025, 0.025, 0.05, 0.5)).sentence
    assert tally(entries(0.5, surrogates=29)).chance == pytest.approx(1 / 30)
    assert tally(entries(0.5)).p_value == 1
    assert tally(entries(None)).p_value is None


def test_a_record_and_its_table_sum_up_alike(ece, tmp_path):
    np.savetxt(tmp_path / "x.txt", np.r_[henon(600), known.white(300, 0)])
    options = tmp_path / "x.txt", "--kind", "generic", "--points", 300, "--step", 300, "--surrogates", 19
    by_record = json.loads(ece("check", *options, "--json").out)
    assert [entry["p_value"] == 0.05 for entry in by_record.pop("checks")] == [True, True, False]
    assert (by_record["rejected"], by_record["chance_share"]) == (2, pytest.approx(0.05))
    ece("extract", *options, "--features", "pe", "--check", "-o", tmp_path / "t.csv")
    assert json.loads(ece("check", tmp_path / "t.csv", "--json").out) == by_record
    assert "2 of 3 windows (67%), where chance would give 5%" in ece("check", tmp_path / "t.csv").out
    ece("extract", "example:henon", "--features", "pe", "-o", tmp_path / "plain.arff")
    assert "extract --check" in ece("check", tmp_path / "plain.arff").err


def test_marks_of_a_few_beats_do_not_hide_the_others(data):
    pick = pick_check(select(open_record(data / "ludb/1"), Selection()))
    assert heartbeats_of(pick.series).cycles.count >= len(pick.series.record.annotations("ii").beats())
