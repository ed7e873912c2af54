"""The fast ways of beats and survey, against slow and obvious ones."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from ece_core.beats.detect.bands import Bands
from ece_core.beats.filters import band_pass
from ece_core.beats.pieces import columns_at, columns_from, rows_from, windows
from ece_core.records.opening import open_record
from ece_core.support.jit import Kernel
from ece_core.support.tasks import threads_at_most
from ece_core.survey.findings import survey_of
from tests.beats.records import ArrayRecord, beat_times, ecg


@pytest.mark.parametrize("count", [300, 40_000])
def test_pieces_filtered_side_by_side_are_the_whole_filtered(count):
    bands = Bands(1e4 + np.random.default_rng(0).normal(size=count).cumsum(), 360)
    margin = 2000
    padded = np.pad(bands.coarse.astype(float), margin, "edge")
    waves = band_pass(padded, 120, 0.6, 35)[margin:-margin]
    slope = np.diff(band_pass(padded, 120, 5, 20))[margin - 1 : -margin]
    assert bands.waves == pytest.approx(waves, abs=2e-3 * waves.std())
    assert bands.slope == pytest.approx(slope, abs=2e-3 * slope.std())


@pytest.mark.parametrize("width", [1, 7, 60])
def test_rows_and_columns_repeat_the_ends(width):
    x, starts = np.arange(50, dtype=np.float32), np.array([-70, -3, 0, 20, 43, 44, 80])
    expected = windows(x, starts, np.arange(width)).tolist()
    assert rows_from(x, starts, width).tolist() == columns_from(x, starts, width).T.tolist() == expected


def test_a_parabola_is_interpolated_exactly():
    centres, offsets = np.array([10, 11.3, 14.99]), 0.96 * np.arange(-5, 6)
    found = columns_at(np.arange(30, dtype=np.float32) ** 2, centres, offsets)
    assert found == pytest.approx((centres + offsets[:, None]) ** 2, rel=1e-5)


def surveyed(record):
    survey = survey_of(record, detector="network")
    findings, beats = survey.whole(), survey.beats()
    return findings, beats.samples.tolist(), beats.probabilities.tobytes(), beats.confidence.tobytes()


def test_each_kernel_gives_the_same_bits_before_it_is_compiled(data, monkeypatch):
    compared = set()
    monkeypatch.setenv("ECE_KERNELS", "python")

    def both(kernel, *arguments):
        copies = [item.copy() if isinstance(item, np.ndarray) else item for item in arguments]
        result = kernel.compiled(*arguments)
        if (key := (kernel.__name__, str(getattr(arguments[0], "dtype", "")))) not in compared:
            compared.add(key)
            slow = Kernel(kernel.py_func, kernel._twin)._choose_and_run(*copies)
            for ours, theirs in zip((result, *arguments), (slow, *copies), strict=True):
                np.testing.assert_array_equal(ours, theirs, kernel.__name__)
        return result

    whole = open_record(data / "mitdb/207")
    x = np.array([whole.read(lead, 0, 100 * 360) for lead in (0, 1)])
    x[1, 5000:5400] = np.nan
    monkeypatch.setattr(Kernel, "__call__", both)
    surveyed(ArrayRecord(x, 360))
    assert {"_filter_both_ways", "_measure_onsets", "_add_leaves", "_repeats"} <= {
        name for name, _ in compared
    }


def test_a_long_record_is_read_once_and_gives_the_same_on_any_number_of_cores():
    x = np.tile(ecg(beat_times(100), 100, 128), 54)
    x[229_000:232_000] += np.random.default_rng(0).normal(0, 2, 3000)  # across a seam
    alone, together = ArrayRecord(x, 128), ArrayRecord(x, 128)
    with threads_at_most(1), threadpool_limits(1):
        expected = surveyed(alone)
    with threadpool_limits(2):
        assert surveyed(together) == expected
    assert [item.state for item in expected[0]] == ["other", "noise", "other"]
    assert together.samples_read < 1.25 * len(x)  # with the margins, and a closer look at the noise
