from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ece_core.beats.lwm import fit, windows
from ece_core.beats.lwm.fit import fit_beats
from ece_core.beats.lwm.intervals import corrected_qt
from ece_core.beats.lwm.model import PARAMETERS
from ece_core.beats.lwm.view import view_beat
from ece_core.beats.source import beats_between, find_beats
from ece_core.features import beat_shape
from ece_core.features.beat_shape import lwm, qtc
from ece_core.features.evaluate import evaluate
from ece_core.records.opening import open_record
from ece_core.report.figures import save_charts
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support.charts import Band, Guide
from ece_core.support.errors import EceError
from tests.lwm.twins import record_of, train


def outcome_of(record, **selection):
    return evaluate(lwm, select(record, Selection(**selection)), {})


@pytest.mark.parametrize("detector", [None, "pan-tompkins"])
def test_it_is_the_median_of_the_beats_whose_marks_lie_in_the_window(detector):
    record = open_record("example:sinus")
    beats = find_beats(record, None, detector=detector)
    start, stop = beats.samples_at(record.leads[0].rate)[[10, 15]].tolist()
    outcome = outcome_of(record, start=start, points=stop - start, detector=detector)
    values = fit_beats(record, 0, beats, 0, 30).values
    assert outcome.values == pytest.approx({name: np.median(values[name][10:15]) for name in PARAMETERS})
    assert outcome.detail.startswith("5 detected beats" if detector else "5 beats")


def test_p_is_missing_in_fibrillation():
    outcome = outcome_of(open_record("example:af"), points=5000)
    assert set(outcome.reasons) == {"lwm_p_amp", "lwm_p_amp2", "lwm_p_loc", "lwm_p_width"}
    assert "no P wave" in outcome.reasons["lwm_p_amp"]
    assert "P" not in [layer.name for layer in outcome.charts()[0].layers]


def test_a_window_without_a_fit_has_a_reason():
    signal, marks = train()
    between = outcome_of(record_of(signal, marks), start=int(marks[2]) + 1, points=200)
    signal[marks[2] + 150] = np.nan
    broken = outcome_of(record_of(signal, marks), start=int(marks[2]) - 50, points=100)
    assert not between.values
    assert "no beat" in between.reasons["lwm_r_amp"]
    assert not broken.values
    assert "invalid samples" in broken.reasons["lwm_r_amp"]


def test_filters_change_nothing_and_it_says_so():
    record = open_record("example:sinus")
    plain, filtered = outcome_of(record), outcome_of(record, baseline_filter=True)
    assert filtered.values == plain.values
    assert "filters do not apply" in filtered.note
    assert not plain.note


def test_the_view_shows_the_tables_values_and_curves_that_add_up(tmp_path):
    record = open_record("example:sinus")
    beats = find_beats(record, 0)
    view, values = view_beat(record, 0, beats, 7), fit_beats(record, 0, beats, 0, 20).values
    assert {item.column: item.value for item in view.readings} == {name: v[7] for name, v in values.items()}
    chart, residual = view.charts
    curves = {
        layer.name: layer.high if isinstance(layer, Band) else layer.y
        for layer in chart.layers
        if not isinstance(layer, Guide)
    }
    np.testing.assert_allclose(sum(curves[name] for name in "PQRST"), curves["Sum"])
    np.testing.assert_allclose(curves["Denoised"] - curves["Sum"], residual.layers[-1].y)
    save_charts([chart], tmp_path / "fit.png")
    assert (tmp_path / "fit.png").stat().st_size > 5000


def test_the_view_of_a_failed_beat_and_of_none():
    signal, marks = train()
    signal[marks[2]] = np.nan
    record = record_of(signal, marks)
    view = view_beat(record, 0, find_beats(record, 0), 2)
    assert "invalid samples" in view.failure
    assert not view.charts
    assert all(item.value is None and item.reason for item in view.readings)
    with pytest.raises(EceError, match="from 0 to 11"):
        view_beat(record, 0, find_beats(record, 0), 12)


def test_overlapping_windows_fit_each_beat_once_and_ask_only_for_beats_nearby(monkeypatch):
    record, fitted, asked = open_record("example:ectopic"), [], []
    beats, fs = find_beats(record, None), record.leads[0].rate
    whole = fit_beats(record, 0, beats, 0, 300, intervals=False).values
    fit_block = fit.fit_block
    monkeypatch.setattr(
        fit, "fit_block", lambda *a: fitted.extend(a[2].samples[a[3] : a[4]]) or fit_block(*a)
    )

    def window_beats(record, source, start, stop):
        return windows.window_beats(record, lambda span: asked.append(span) or source(span), start, stop)

    monkeypatch.setattr(beat_shape, "window_beats", window_beats)
    for start in (100, 80, 95, 115, 70):
        outcome = outcome_of(record, start=int(start * fs), points=int(25 * fs))
        inside = ((beats.times >= start) & (beats.times < start + 25))[:300]
        medians = {name: np.nanmedian(whole[name][inside]) for name in PARAMETERS}
        assert outcome.values == pytest.approx(medians, abs=1e-7)
    assert 0 < len(fitted) == len(set(fitted)) < 200
    assert asked and all(30 < low < high < 220 for low, high in asked)


@pytest.mark.parametrize(("step", "most_calls", "most_beats"), [(3, 12, 1000), (100, 6, 60)])
def test_windows_in_a_row_are_measured_ahead_and_scattered_ones_are_not(step, most_calls, most_beats):
    marks = np.setdiff1d(np.arange(1, 1000), range(300, 335)) * 360
    record, counts = record_of(np.zeros(360_000), marks), []

    def own_marks(record, leads, beats, start, stop):
        counts.append(stop - start)
        return beats.samples[start:stop]

    for start in range(0, 600, step):
        window = windows.window_beats(record, partial(find_beats, record, None, None, None), start, start + 3)
        if window.stop > window.start:
            expected = marks[(marks >= start * 360) & (marks < (start + 3) * 360)]
            np.testing.assert_array_equal(window.measured((0,), own_marks), expected)
    assert len(counts) <= most_calls
    assert sum(counts) <= most_beats


def test_qtc_reads_two_leads_unless_one_is_named():
    (early, marks), (late, _) = train(), train(t_loc=305.0)
    record = record_of(np.array([early, late]), marks)
    both, named = (
        evaluate(qtc, select(record, Selection(lead=lead, points=len(early))), {}) for lead in (None, "II")
    )
    assert both.values["qtc_qt_ms"] - named.values["qtc_qt_ms"] == pytest.approx(35, abs=12)
    assert [layer.name for layer in both.charts()[0].layers][:2] == ["II", "V1"]


def test_an_edit_of_a_neighbour_has_a_beat_measured_again():
    def next_marks(record, lead, beats, start, stop):
        return beats.samples[start + 1 : stop + 1]

    record = open_record("example:sinus")
    beats = find_beats(record, None)
    edited = replace(beats, samples=beats.samples.copy())
    edited.samples[beats.times.searchsorted(60)] += 4
    before, after = (
        windows.window_beats(record, lambda span, own=own: beats_between(own, *span), 35, 59.9999).measured(
            (0,), next_marks
        )
        for own in (beats, edited)
    )
    assert (after - before).tolist() == [0] * (len(before) - 1) + [4]


def test_the_corrections_against_values_worked_out_by_hand():
    found = corrected_qt(np.array([400.0, 320.0, 360.0]), np.array([1000.0, 640.0, 729.0]))
    assert found["qtc_bazett_ms"][:2].tolist() == [400, 400]
    assert found["qtc_fridericia_ms"][[0, 2]].tolist() == [400, 400]


def test_qtc_is_the_tables_qt_and_leaves_out_ectopic_beats_and_those_after_them():
    signal, marks = train(intervals=(0.9, 0.9, 0.9, *(0.7, 1.3) * 4))
    record = record_of(signal, marks)
    record.annotations("atr").symbols[4::2] = "A"
    outcome = evaluate(qtc, select(record, Selection(points=len(signal))), {})
    qt = np.median(fit_beats(record, 0, find_beats(record, 0)).values["qt_ms"][1:4])
    expected = {"qt_ms": qt, "rr_ms": 900, "bazett_ms": qt / 0.9**0.5, "fridericia_ms": qt / 0.9 ** (1 / 3)}
    assert outcome.values == pytest.approx({f"qtc_{name}": v for name, v in expected.items()}, abs=0.002)
    assert (outcome.detail, outcome.note) == ("3 beats", "")
    assert [layer.name for layer in outcome.charts()[0].layers] == ["II", "QRS onset", "T end"]


@pytest.mark.parametrize(("name", "reason"), [("mitdb/107", "No normal beat"), ("rr-lists", "needs")])
def test_qtc_is_undefined_in_pacing_and_without_a_signal(data, name, reason):
    is_list = name == "rr-lists"
    record = open_record(min((data / name / "normal").iterdir()) if is_list else data / name)
    series = select(record, Selection(series="rr") if is_list else Selection(points=5000))
    assert reason in evaluate(qtc, series, {}).reasons["qtc_bazett_ms"]


def test_the_ecg_presets_own_filter_gives_no_caution():
    assert not outcome_of(open_record("example:sinus"), baseline_filter=True, preset="ecg").note
