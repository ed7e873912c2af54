import doctest
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import ece_core
from tests.extraction.cohorts import write_cohort


@pytest.fixture
def cohort(tmp_path):
    return write_cohort(tmp_path / "cohort")


def test_extract_gives_what_the_command_gives(ece, cohort, tmp_path):
    options = {"points": "5s", "step": 500, "label_from": "folder", "set": {"apen.m": 1}}
    frame = ece_core.extract(cohort, features=["apen", "sfi"], **options)
    flags = ("--features", "sfi,apen", "--points", "5s", "--step", "500", "--label-from", "folder")
    printed = ece("extract", cohort, *flags, "--set", "apen.m=1", "-o", "-").out
    expected = pd.read_csv(io.StringIO(printed), keep_default_na=False, dtype=str)
    assert len(frame) == 16
    assert frame.map(str).to_dict() == expected.to_dict()
    ece("extract", cohort, *flags, "--set", "apen.m=1", "-o", tmp_path / "t.arff")
    table = ece_core.read_table(tmp_path / "t.arff")
    pd.testing.assert_frame_equal(table, frame)
    assert table.attrs["settings"] == frame.attrs["settings"]


def test_missing_values_and_failures(cohort):
    with pytest.warns(UserWarning) as caught:
        frame = ece_core.extract([cohort / "ill/01", "absent"], features="d2,ctm", points=50)
    assert np.isnan(frame["d2"][0])
    assert "too short" in frame["notes"][0]
    assert len(frame.attrs["failures"]) == 1
    assert any("absent" in str(warning.message) for warning in caught)
    with pytest.raises(ece_core.EceError, match="absent"):
        ece_core.extract("absent")
    with pytest.raises(ece_core.EceError, match="did you mean points"):
        ece_core.extract(cohort, point=5)


def test_read_series_agrees_with_wfdb(cohort):
    record = cohort / "ill/01"
    signal, rr = ece_core.read_series(record, start="1s"), ece_core.read_series(record, series="rr")
    np.testing.assert_allclose(signal, wfdb.rdsamp(record)[0][100:, 0], atol=1e-12)
    beats = wfdb.rdann(str(record), "atr").sample[1:] / 100
    np.testing.assert_allclose([rr.index, rr], [beats[1:], np.diff(beats)])
    assert (signal.index[0], signal.attrs["unit"], rr.attrs["unit"]) == (1, "mV", "s")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, ece_core; print({'numpy', 'pandas'} & set(sys.modules), 'extract' in dir(ece_core))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["set()", "True"]


def test_the_manuals_examples_run_as_a_plain_script(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8")
    (tmp_path / "script.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)))
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert "AFIB" in printed
    count, unit, entropy = printed.splitlines()[-2].split()
    assert printed.splitlines()[-1].startswith("(4, ")
    assert (int(count) > 1000, unit, 0 < float(entropy) < 3) == (True, "s", True)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"baseline_filter": "no"}, "must be True or False, not 'no'"),
        ({"set": ["apen.m=1"]}, "set must be a dict"),
        ({"fs": "360"}, "fs must be a number"),
        ({"jobs": "2"}, "from 1 to 1,024, not '2'"),
    ],
)
def test_an_option_of_the_wrong_type_is_refused(option, message):
    with pytest.raises(ece_core.EceError, match=message):
        ece_core.extract("example:sinus", **option)


def test_an_array_gives_the_numbers_of_its_file(tmp_path):
    rr = ece_core.read_series("example:ectopic", series="rr")
    (tmp_path / "rr.txt").write_text("\n".join(map(repr, rr)))
    options = {"series": "nn", "points": 300, "step": 300, "features": "hrv_time,sampen", "jobs": 1}
    of_file = ece_core.extract(tmp_path / "rr.txt", **options).drop(columns="record")
    for values in (rr, rr.to_numpy(), rr.tolist()):
        assert (
            ece_core.extract(values, kind="rr", units="s", **options).drop(columns="record").equals(of_file)
        )
    several = ece_core.extract([rr.iloc[:550], rr.iloc[550:1100]], kind="rr", units="s", **options)
    assert several.record.tolist() == ["array 0", "array 1"]


def test_survey_check_and_beats_equal_the_commands(ece):
    printed = pd.read_csv(io.StringIO(ece("survey", "example:af", "-o", "-").out))
    assert ece_core.survey("example:af").values.tolist() == printed.values.tolist()
    checked = ece("check", "example:henon", "--surrogates", "19", "--max-dim", "4", "--json")
    assert ece_core.check("example:henon", surrogates=19, max_dim=4) == json.loads(checked.out)
    printed = pd.read_csv(io.StringIO(ece("beats", "example:ectopic", "--detect", "-o", "-").out))
    assert (
        ece_core.find_beats("example:ectopic", detect=True)["sample"].tolist() == printed["sample"].tolist()
    )


def test_a_dataframe_is_compared_as_its_table_is(ece, tmp_path):
    options = (
        "--series",
        "rr",
        "--points",
        "100",
        "--step",
        "100",
        "--features",
        "ctm,sampen",
        "--jobs",
        "1",
    )
    ece("extract", "example:cohort", "--subjects", "example:cohort", *options, "-o", tmp_path / "t.arff")
    printed = json.loads(ece("compare", tmp_path / "t.arff", "--json").out)
    result = ece_core.compare(ece_core.read_table(tmp_path / "t.arff").sample(frac=1, random_state=0))
    assert result.p_adjusted.tolist() == [item["p_adjusted"] for item in printed["features"]]


def test_the_transformer_works_in_a_pipeline():
    """Noise against a sine with a little noise."""
    chance = np.random.default_rng(0)
    classes = np.arange(20) % 2
    windows = chance.normal(size=(20, 300)) + 10 * classes[:, None] * np.sin(np.arange(300) / 5)
    step = ece_core.WindowFeatures(["sampen"], kind="generic")
    assert cross_val_score(make_pipeline(step, GaussianNB()), windows, classes, cv=2).tolist() == [1, 1]
    assert step.fit_transform(windows)[3, 0] == ece_core.measures.sample_entropy(windows[3])
    assert np.isnan(step.transform([windows[0], np.ones(300)])).tolist() == [[False], [True]]


@pytest.mark.parametrize(
    "name", [name for name in ece_core.__all__ if name not in ("EceError", "__version__")]
)
def test_each_docstring_has_an_example_that_runs(name):
    public = getattr(ece_core, name)
    (example,) = doctest.DocTestFinder(recurse=False).find(public)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_series_keeps_the_gaps_that_its_index_shows():
    nn = ece_core.read_series("example:ectopic", series="nn")
    options = {"points": "all", "features": "hrv_time", "jobs": 1}
    expected = ece_core.extract("example:ectopic", series="nn", **options).hrv_rmssd_ms[0]
    for values, hints in ((nn, {}), ((1000 * nn).rename(None), {"kind": "rr", "units": "ms"})):
        assert ece_core.extract(values, **hints, **options).hrv_rmssd_ms[0] == pytest.approx(
            expected, abs=1e-3
        )
    ecg = ece_core.read_series("example:sinus", points="30s", exclude="10s-20s")
    assert ece_core.read_series(ecg, fs=360, units="mV").index[-1] == pytest.approx(ecg.index[-1])


def test_none_is_a_missing_number_and_durations_are_refused():
    with pytest.warns(UserWarning, match="missing in value 1"):
        assert (
            ece_core.extract([None, *[790, 810] * 9], kind="rr", points="all", features="poincare").points[0]
            == 18
        )
    with pytest.raises(ece_core.EceError, match="total_seconds"):
        ece_core.read_series(pd.Series(pd.to_timedelta([790, 810] * 9, unit="ms")), kind="rr", units="ms")


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_classes_may_be_numbers_and_values_infinite():
    table = pd.DataFrame(
        {"record": range(15), "class": np.arange(15) // 5, "sampen": [*range(9), *[np.inf] * 6]}
    )
    result = ece_core.compare(table, only=[0, 1])
    assert [group["name"] for group in result.attrs["groups"]] == ["0", "1"]
    assert result.p_value[0] == pytest.approx(2 / 126)  # of the ways to part nine values into five and four


def test_a_window_that_cannot_be_read_costs_only_its_own_row():
    rr = np.random.default_rng(0).normal(800, 30, 100).round()
    step = ece_core.WindowFeatures(["hrv_time"], kind="rr", units="ms")
    with pytest.warns(UserWarning) as caught:
        means = step.fit_transform([np.full(100, np.nan), rr, np.insert(rr, 50, np.nan)])[:, 0]
    np.testing.assert_allclose(means, [np.nan, rr.mean(), rr.mean()])
    said = " ".join(str(warning.message) for warning in caught)
    assert "1 of 3 windows cannot be read, and are NaN. Window 0" in said
    assert "1 of 3 windows were read with a warning. Window 2" in said
    with pytest.raises(ece_core.EceError, match="No window could be read"):
        step.transform([[np.nan]])
    with pytest.raises(ece_core.EceError, match="reshape"):
        step.transform(rr)
