import lightgbm
import numpy as np
import pytest

from ece_core.learn.store import load_arrays, save_arrays
from ece_core.learn.trees import TreeEnsemble
from ece_core.support.errors import EceError
from training.boosting import ensemble_of, fit_trees


def sample(rows, seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 5)).astype(np.float32)
    y = (x[:, 0] + x[:, 1] * x[:, 2] + 9).astype(int) % 2 == 1
    x[:, 4] = x[:, 4].round(1)
    x[y & (random.random(rows) < 0.3), 1] = np.nan
    return x, y


def test_a_stored_ensemble_gives_lightgbms_log_odds(tmp_path):
    x, y = sample(600, seed=0)
    model = lightgbm.LGBMClassifier(n_estimators=15, min_child_samples=5, n_jobs=1, verbosity=-1).fit(x, y)
    save_arrays(
        tmp_path / "m.npz", ensemble_of(model.booster_, list("abcde")).to_arrays("first_"), "synthetic"
    )
    ours = TreeEnsemble.from_arrays(load_arrays(tmp_path / "m.npz"), "first_")

    x, _ = sample(5000, seed=1)
    x[::7, 0] = np.nan  # never missing in training
    size = np.abs(ours.thresholds)  # LightGBM rounds the tiniest values to 0
    splits = np.flatnonzero((size > 1e-30) & (size < 100))[:1000]
    nearest = ours.thresholds[splits].astype(np.float32)
    for first, values in enumerate((nearest, np.nextafter(nearest, np.inf), np.nextafter(nearest, -np.inf))):
        x[1000 * first + np.arange(len(splits)), ours.features[splits]] = values

    found = ours.log_odds(dict(zip("abcde", x.T, strict=True)))
    np.testing.assert_allclose(found, model.booster_.predict(x, raw_score=True), atol=1e-5)
    assert ours.log_odds(dict.fromkeys("abcde", np.empty(0))).shape == (0,)


def test_inputs_are_matched_by_name():
    x, y = sample(600, seed=0)
    model = fit_trees(x, y, list("abcde"), rounds=20)
    assert ((model.log_odds(dict(zip("edcba", x.T[::-1], strict=True))) > 0) == y).mean() > 0.8


def test_arrays_come_back_with_their_credit_and_the_bytes_repeat(tmp_path):
    for name in "ab":
        save_arrays(tmp_path / name, {"weights": [1.5, 2], "names": ["é"]}, "Moody & Mark")
    arrays = load_arrays(tmp_path / "a")
    assert {name: value.tolist() for name, value in arrays.items()} == {
        "weights": [1.5, 2],
        "names": ["é"],
        "credit": "Moody & Mark",
    }
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_pickles_newer_versions_and_damage_are_refused(tmp_path):
    path = tmp_path / "m.npz"
    with pytest.raises(EceError, match="Python objects"):
        save_arrays(path, {"model": np.array([{}])}, "")
    np.savez(path, format_version=1, model=np.array([{}]))
    with pytest.raises(EceError, match="not a model file"):
        load_arrays(path)
    np.savez(path, format_version=2)
    with pytest.raises(EceError, match="update"):
        load_arrays(path)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(EceError, match="damaged"):
        load_arrays(path)
