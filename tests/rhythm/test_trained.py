import numpy as np
import pytest
from scipy.signal import resample_poly

from ece_core.learn.store import load_arrays
from ece_core.records.opening import open_record
from ece_core.rhythm.analysis import analyse_rhythm
from ece_core.rhythm.episodes import VENTRICULAR
from ece_core.rhythm.kinds import name_seconds
from ece_core.rhythm.logistic import Logistic
from ece_core.rhythm.network import WINDOW, WaveNetwork
from ece_core.rhythm.trace import BAND_RATE, RATE, read_trace
from ece_core.rhythm.trained import MODEL_PATH
from ece_core.support.tasks import Cancelled, Supervisor, single_threaded, supervised
from tests.rhythm.leads import episodes_of, onset, rhythms_between, ventricular_starts
from training.rhythm.network_fitting import gradients, new_network


@pytest.mark.parametrize("lead", [0, 1])
def test_the_example_goes_from_sinus_rhythm_through_vt_to_vf(lead):
    episodes = analyse_rhythm(open_record("example:vf-onset"), lead).episodes
    assert [item.rhythm for item in episodes] == ["SR", "VT", "VF"]
    assert episodes[1].start == pytest.approx(900, abs=2)
    assert episodes[2].start == pytest.approx(930, abs=4)


@pytest.mark.parametrize("name", ["sinus", "ectopic", "af"])
def test_the_other_examples_hold_no_episode(name):
    assert [item.rhythm for item in analyse_rhythm(open_record(f"example:{name}")).episodes] == ["SR"]


@pytest.mark.parametrize("gain", [1e-6, -1, 4000])
def test_gain_offset_and_polarity_change_nothing(gain):
    x, fs = onset()
    assert episodes_of(gain * (x + 300), fs) == episodes_of(x, fs)


@pytest.mark.parametrize(("up", "down"), [(2, 5), (64, 125), (513, 1000), (36, 25), (8, 1)])
def test_a_real_onset_at_any_rate(data, up, down):
    x = open_record(str(data / "cudb" / "cu01")).read(0, 150 * 250, 280 * 250)
    episodes = episodes_of(resample_poly(x, up, down), 250 * up / down)
    assert ventricular_starts(episodes) == [pytest.approx(214.2 - 150, abs=2)]
    assert rhythms_between(episodes, 70, 130) <= set(VENTRICULAR)


@pytest.mark.parametrize("fs", [100, 128.25, 360, 1000])
def test_resampling_keeps_time_and_height_across_pieces(fs):
    def wave(times):
        return np.sin(2 * np.pi * 4.9 * times)

    x = wave(np.arange(round(650 * fs)) / fs)
    trace = read_trace(lambda start, stop: x[start:stop], len(x), fs)
    for found, rate, tolerance in ((trace.wide, RATE, 0.02), (trace.band, BAND_RATE, 0.01)):
        assert np.abs(found - wave(np.arange(len(found)) / rate))[2 * rate : -2 * rate].max() < tolerance


@pytest.mark.parametrize("seconds", [5, 10, 200])
def test_a_record_of_one_rhythm_needs_no_other_to_compare_with(data, seconds):
    record = open_record(str(data / "cudb" / "cu01"))
    assert rhythms_between(episodes_of(record.read(0, 0, seconds * 250), 250), 0, seconds) == {"SR"}
    fibrillation = episodes_of(record.read(0, 230 * 250, (230 + seconds) * 250), 250)
    assert rhythms_between(fibrillation, 0, seconds) <= set(VENTRICULAR)


def test_patients_of_an_unseen_database_raise_no_alarm(data):
    for header in sorted((data / "ludb").glob("*.hea")):
        record = open_record(str(header))
        for lead in ("ii", "v1"):
            assert [item.rhythm for item in analyse_rhythm(record, lead).episodes] == ["SR"], (
                header.name,
                lead,
            )


@pytest.mark.parametrize("name", ["mitdb/104", "mitdb/109", "nstdb/118e06"], ids=["paced", "LBBB", "noise"])
def test_known_traps_raise_no_alarm(data, name):
    assert ventricular_starts(analyse_rhythm(open_record(str(data / name))).episodes) == []


def test_one_thread_gives_the_same_and_the_work_can_be_cancelled():
    x, fs = onset()
    x = np.tile(x, 3)
    with single_threaded():
        alone = episodes_of(x, fs)
    assert episodes_of(x, fs) == alone
    supervisor = Supervisor(lambda share, _: share > 0.5 and supervisor.cancelled.set())
    with single_threaded(), supervised(supervisor), pytest.raises(Cancelled):
        episodes_of(x, fs)


def test_a_close_call_is_va_and_a_brief_kind_is_absorbed():
    vt, vf, close, sine = [-2, 1, 0.9, 0.5], [2, 1.6, 0.3, 0.7], [0.05, 1.3, 0.6, 0.7], [0, 1.5, 0.9, 0.95]
    rows = np.array([vt] * 20 + [vf] * 2 + [vt] * 10 + [close] * 15 + [sine] * 9 + [vf] * 15)
    inputs = dict(zip(("log_height", "log_rate", "repeat", "purity"), rows.T, strict=True))
    names = name_seconds(Logistic({"log_height": 1.0}, 0), inputs, np.ones(len(rows), bool))
    assert names.tolist() == ["VT"] * 32 + ["VA"] * 15 + ["VFL"] * 9 + ["VF"] * 15


def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    single = new_network(rng)
    network = WaveNetwork(
        *([part.astype(float) for part in parts] for parts in (single.weights, single.biases))
    )
    windows, errors = rng.normal(size=(3, WINDOW)), rng.normal(size=3)
    before, passes = network.forward(windows)
    for values, gradient in zip(
        network.weights + network.biases, gradients(network, passes, errors), strict=True
    ):
        step = 1e-8 * rng.normal(size=values.shape)
        values += step
        change = (network.forward(windows)[0] - before) @ errors
        values -= step
        assert change == pytest.approx(np.sum(gradient * step), rel=1e-3, abs=1e-14)


def test_the_model_is_small_and_credits_its_databases():
    assert MODEL_PATH.stat().st_size < 300_000
    credit = str(load_arrays(MODEL_PATH)["credit"])
    assert all(name in credit for name in ("Malignant Ventricular Ectopy", "Creighton", "Noise Stress"))
