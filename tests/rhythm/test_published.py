import subprocess
import sys
from pathlib import Path

import antropy
import numpy as np
import pytest

from ece_core.records.opening import open_record
from ece_core.rhythm.analysis import analyse_rhythm
from ece_core.rhythm.published import Thresholds, entropy_and_slope
from ece_core.support.charts import Guide
from tests.rhythm.leads import episodes_of, onset, rhythms_between, ventricular_starts


def test_entropy_and_its_slope_against_antropy_and_polyfit():
    x = np.random.default_rng(0).normal(size=104_000).cumsum()
    entropy, slope = entropy_and_slope(x)
    assert len(entropy.values) == 1021
    windows = range(990, 1015)  # across the seam between two parts
    expected = [antropy.perm_entropy(x[100 * i :][:2000], 4, 5, normalize=True) for i in windows]
    times = [(100 * i + 1000) / 250 for i in windows]
    np.testing.assert_allclose(entropy.values[windows], expected, atol=1e-9)
    assert np.interp(times[12], slope.times, slope.values) == pytest.approx(np.polyfit(times, expected, 1)[0])


@pytest.mark.parametrize(
    ("cuts", "rhythm"),
    [
        (Thresholds(pe_slope=-1), "SR"),
        (Thresholds(rd_flutter=0.5, rd_sinus=0.6), "SR"),
        (Thresholds(rd_flutter=1.35), "VFL"),
        (Thresholds(rd_flutter=0.5, mf_area=0), "VT"),
        (Thresholds(rd_flutter=0.5, mf_area=100), "VF"),
    ],
)
def test_each_threshold_steers_its_step(cuts, rhythm):
    episodes = episodes_of(*onset(), method="published", thresholds=cuts)
    assert rhythms_between(episodes, 0, 55) == {"SR"}
    assert rhythms_between(episodes, 65, 160) == {rhythm}


def test_the_cascade_finds_a_real_onset(data):
    episodes = analyse_rhythm(open_record(str(data / "cudb" / "cu01")), method="published").episodes
    assert ventricular_starts(episodes)[0] == pytest.approx(214.2, abs=3)


def test_charts_show_the_thresholds_in_use():
    analysis = analyse_rhythm(open_record("example:sinus"), 1, "published", Thresholds(rd_sinus=1.4))
    guides = [
        [layer.position for layer in chart.layers if isinstance(layer, Guide)] for chart in analysis.charts
    ]
    assert guides == [[], [-0.01], [1.4, 1.16]]


def test_the_papers_experiments_run(data):
    script = Path(__file__).parents[2] / "benchmarks" / "zhang_cascade.py"
    out = subprocess.run([sys.executable, script, data], capture_output=True, text=True, check=True).stdout
    for expected in (
        "of 60 transitions",
        "False onsets",
        "RD accuracy",
        "50 VT and 50 VF",
        "Hurst exponent of VA",
    ):
        assert expected in out
