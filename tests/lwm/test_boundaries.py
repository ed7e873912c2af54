from dataclasses import replace

import numpy as np
import pytest

from benchmarks.lwm import interval_errors
from ece_core.beats.lwm.averaging import average_beats
from ece_core.beats.lwm.boundaries import find_boundaries, interval_leads
from ece_core.beats.lwm.network import TIMES, Activations, BoundaryNetwork, network_inputs
from ece_core.records.model import Annotations
from tests.lwm.twins import USUAL_BEAT, beat, record_of, train
from training.waves.fitting import gradients, new_network
from training.waves.marked import marked_beats, open_marked


def boundaries(signal, marks, fs=360.0):
    record = record_of(signal, marks, fs)
    return find_boundaries(record, (0,), record.annotations("atr").beats(), 0, len(marks))


@pytest.mark.parametrize("t_loc", [220.0, 400.0, 600.0])
@pytest.mark.parametrize("fs", [128.0, 1000.0])
def test_t_ends_where_it_has_fallen_to_about_a_twenty_fifth_early_or_late(t_loc, fs):
    found = boundaries(*train(fs, (1.3,) * 3, t_loc=t_loc), fs)
    np.testing.assert_allclose(found.t_end, t_loc + 55 * np.sqrt(np.log(25)), atol=12)


def in_two_leads(first, second, marks):
    record = record_of(np.array([first, second]), marks)
    return find_boundaries(record, (0, 1), record.annotations("atr").beats(), 0, len(marks))


def test_t_ends_with_the_later_lead_in_either_order():
    (early, marks), (late, _) = train(), train(t_loc=305.0, t_amp=-0.3)
    found = in_two_leads(early, late, marks)
    np.testing.assert_allclose(found.t_end, boundaries(late, marks).t_end, atol=10)
    np.testing.assert_array_equal(found, in_two_leads(late, early, marks))


@pytest.mark.parametrize("dead", [np.nan, 0.3])
def test_a_dead_lead_leaves_the_other_to_itself(dead):
    signal, marks = train()
    found = in_two_leads(np.full(len(signal), dead), signal, marks)
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, boundaries(signal, marks), atol=1e-3)


def test_a_second_lead_is_an_ecg_and_helps_only_where_none_was_named():
    record = record_of(np.zeros((3, 100)), [50])
    record.leads = (replace(record.leads[0], is_ecg=False), *record.leads[1:])
    assert (interval_leads(record, 1, False), interval_leads(record, 1, True)) == ((1, 2), (1,))


def test_averaging_lowers_noise_and_keeps_unlike_beats_apart():
    intervals = (1.0,) * 9 + (0.7, 1.3) + (1.0,) * 9
    signal, marks = train(intervals=intervals)
    wide = USUAL_BEAT | {"r_amp": -1.0, "r_width": 35.0, "t_amp": -0.5}
    for index, shape in ((5, wide), (10, USUAL_BEAT | {"t_loc": 220.0})):
        times = (np.arange(len(signal)) - marks[index]) * 1000 / 360
        signal += beat(times, shape) - beat(times, USUAL_BEAT)
    record = record_of(signal + np.random.default_rng(0).normal(0, 0.03, len(signal)), marks)
    signals = average_beats(record, (0,), record.annotations("atr").beats(), 0, 11, TIMES).signals[:, 0]
    own = TIMES < 420
    for index, shape, most in (
        (7, USUAL_BEAT, 0.01),
        (5, wide, 0.03),
        (10, USUAL_BEAT | {"t_loc": 220.0}, 0.03),
    ):
        assert np.std((signals[index] - beat(TIMES, shape))[own]) < most


def test_turning_the_lead_over_changes_nothing():
    signal, marks = train()
    np.testing.assert_allclose(boundaries(-signal, marks), boundaries(signal, marks), atol=1e-6)


def test_a_beat_without_a_t_has_no_end():
    signal, marks = train(t_amp=0.0)
    assert np.isnan(
        boundaries(signal + np.random.default_rng(0).normal(0, 0.01, len(signal)), marks).t_end
    ).all()


def test_a_t_that_is_cut_off_has_no_end():
    signal, marks = train(intervals=(1.6,) * 3, t_loc=520.0)
    signal[marks[1] + 210 : marks[1] + 230] = np.nan
    assert np.isnan(boundaries(signal[: marks[3] + 205], marks).t_end).tolist() == [False, True, False, True]


@pytest.mark.parametrize("name", ["sel33", "sele0116"])
def test_a_t_beyond_the_models_axis_ends_where_cardiologists_marked(data, name):
    """The shipped network has seen these patients: this guards the whole path, and is no score."""
    marked, errors, _ = interval_errors(open_marked(f"qtdb/{name}")).T
    assert marked.mean() > 700
    assert abs(np.nanmean(errors)) < 25


def test_marks_are_read_with_and_without_the_onset_of_t():
    symbols = np.array(list("(p)(N)(t)(N)(N)tt)u)"))
    marks = Annotations("q1c", np.arange(len(symbols)), 1.0, symbols)
    assert marked_beats(marks).tolist() == [[4, 3, 5, 8], [13, 12, 14, 17]]


def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    single = new_network(rng)
    network = BoundaryNetwork(
        *([a.astype(float) for a in parts] for parts in (single.weights, single.biases))
    )
    rr, trace = np.array([800.0, 600.0]), Activations([], [], [])
    inputs = network_inputs(rng.normal(size=(2, 2, len(TIMES))), rr, rr).astype(float)
    before = network.scores(inputs, trace)
    errors = rng.normal(size=before.shape)
    found = gradients(network, trace, errors.copy())
    for values, gradient in zip(network.weights + network.biases, found, strict=True):
        step = 1e-8 * rng.normal(size=values.shape)
        values += step
        change = np.sum((network.scores(inputs) - before) * errors)
        values -= step
        assert change == pytest.approx(np.sum(gradient * step), rel=1e-3)
