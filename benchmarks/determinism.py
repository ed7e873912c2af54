"""The figures of docs/accuracy/determinism.md: python -m benchmarks.determinism [PART...]

The parts `rr`, `ecg` and `ecg_dimension` need ECE_DATA. The seeds are ones that no rule was chosen on.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import known_systems as known
from benchmarks.common import data_folder
from benchmarks.known_systems import Maker, generic_series
from ece_core.determinism.check import check_determinism
from ece_core.determinism.heartbeats import heartbeats_of
from ece_core.determinism.model import Check
from ece_core.determinism.picking import pick_check
from ece_core.determinism.settings import PREDICTION, CheckSettings
from ece_core.determinism.statistics import SurrogateTest
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.z_scores import evaluate_with_z_scores, z_columns
from ece_core.measures.randomised import CYCLE, random_stream
from ece_core.measures.systems import henon, logistic, lorenz
from ece_core.records.lookup import rhythm_episodes
from ece_core.records.opening import find_records, open_record
from ece_core.series.model import Series
from ece_core.series.selection import Selection
from ece_core.series.source import select
from training.beats.data import DS1

_FIRST_SEED = 5000
_SYSTEMS: dict[str, Maker] = {
    "Hénon": henon,
    "logistic": logistic,
    "Lorenz": lambda n, seed: lorenz(n, seed=seed),
    "tent": known.tent,
    "Lozi": known.lozi,
    "Ikeda": known.ikeda,
    "Rössler": known.rossler,
    "Mackey-Glass": known.mackey_glass,
    "sine": known.sine,
    "torus": known.torus,
}
# Name, N, the dimensions, T, the known D2 (None for d itself) and the margin.
_DIMENSIONS = (
    ("Hénon", 5000, (2, 3, 4, 5), 1, 1.21, 0.06),
    ("Lorenz", 10_000, (4, 5, 6), "auto", 2.05, 0.10),
    ("Lorenz", 10_000, (4, 5, 6), 1, 2.05, 0.10),
    ("sine", 5000, (2, 3, 4, 5), "auto", 1.0, 0.05),
    ("white", 5000, (1, 2, 3), 1, None, 0.15),
    ("logistic", 5000, (3, 4, 5), 1, 1.0, 0.10),
    ("tent", 5000, (2, 3, 4), 1, 1.0, 0.10),
    ("Lozi", 5000, (2, 3, 4), 1, 1.38, 0.10),
    ("Ikeda", 5000, (4, 5, 6), 1, 1.69, 0.10),
    ("Rössler", 10_000, (4, 5, 6), "auto", 1.99, 0.10),
    ("Mackey-Glass", 10_000, (4, 5, 6), "auto", 1.95, 0.10),
    ("torus", 10_000, (4, 5, 6), "auto", 2.0, 0.10),
)
# Name, N, d, T, the time between points, and the known exponent per unit of time.
_EXPONENTS = (
    ("Hénon", 1000, 2, 1, 1, 0.419),
    ("logistic", 1000, 2, 1, 1, 0.693),
    ("Lorenz", 10_000, 2, 1, 0.05, 0.906),
    ("Lorenz", 10_000, 4, "auto", 0.05, 0.906),
    ("Lorenz", 1000, 3, "auto", 0.05, 0.906),
    ("tent", 1000, 2, 1, 1, 0.693),
    ("Lozi", 5000, 2, 1, 1, 0.470),
    ("Ikeda", 5000, 4, 1, 1, 0.508),
    ("Rössler", 10_000, 3, "auto", 0.5, 0.0714),
    ("Mackey-Glass", 10_000, 4, "auto", 6, 0.0052),
)


def _seeds(runs: int) -> range:
    return range(_FIRST_SEED, _FIRST_SEED + runs)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def _value(feature_id: str, series: Series) -> float:
    feature = FEATURES[feature_id]
    return feature.compute(series, resolve_parameters(feature, {}, None)).values[feature_id]


def _rejections(checks: Iterable[Check]) -> int:
    return sum(check.p_value is not None and check.p_value <= check.settings.alpha for check in checks)


def _verdicts(checks: Iterable[Check]) -> str:
    counts = Counter(check.verdict.name for check in checks if check.verdict)
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


def _checks(make: Maker, n: int, runs: int, delay: int | str = 1, **settings: str) -> list[Check]:
    return [
        check_determinism(generic_series(make(n, seed), delay=delay), CheckSettings(seed=seed, **settings))
        for seed in _seeds(runs)
    ]


def dimensions() -> None:
    head("series", "N", "d", "T", "known", "mean ± SD", "runs of 20 with every d in the margin")
    for name, n, dims, delay, truth, margin in _DIMENSIONS:
        runs = [(_SYSTEMS | known.NOISES)[name](n, seed) for seed in _seeds(20)]
        found = np.array([[_value("d2", generic_series(x, dim, delay)) for dim in dims] for x in runs])
        errors = found - (truth or np.array(dims))
        mean = f"{found.mean():.2f}" if truth else f"d {errors.mean():+.2f}"
        within = (np.abs(errors) <= margin).all(axis=1).sum()
        span, wanted = f"{dims[0]} to {dims[-1]}", f"{truth or 'd'} ± {margin}"
        row(name, n, span, delay, wanted, f"{mean} ± {errors.std():.2f}", within)


def exponents() -> None:
    head("series", "N", "d", "T", "known", "mean ± SD", "runs of 20 within 10%")
    for name, n, dim, delay, step, truth in _EXPONENTS:
        runs = [generic_series(_SYSTEMS[name](n, seed), dim, delay) for seed in _seeds(20)]
        found = np.array([_value("lyapunov", series) / step for series in runs])
        within = np.sum(np.abs(found / truth - 1) <= 0.1)
        row(name, n, dim, delay, truth, f"{found.mean():.3g} ± {found.std():.1g}", within)


def systems() -> None:
    head("series", "N = 1000, T = 1", "N = 1000, T auto", "N = 10,000, T auto")
    for name, make in _SYSTEMS.items():
        cases = ((1000, 10, 1), (1000, 10, "auto"), (10_000, 2, "auto"))
        row(name, *(_verdicts(_checks(make, *case)) for case in cases))


def false_alarms() -> None:
    head("series", "rejected of 50", "verdicts")
    for name, make in known.NOISES.items():
        checks = _checks(make, 1000, 50)
        row(name, _rejections(checks), _verdicts(checks))


def power() -> None:
    head("noise SD / Hénon's SD", "prediction error", "time reversal", "D2", "verdicts by prediction error")
    for level in (0.01, 0.02, 0.05, 0.1, 0.5, 1.0, 1.5):

        def noisy(n: int, seed: int, level: float = level) -> np.ndarray:
            x = henon(n, seed)
            return x + level * x.std() * known.white(n, seed)

        checks = [_checks(noisy, 1000, 10, statistic=name) for name in ("prediction", "time-reversal", "d2")]
        row(level, *map(_rejections, checks), _verdicts(checks[0]))


def _listed_windows(group: str, kind: str) -> Iterator[Series]:
    for source in find_records([data_folder() / "rr-lists" / group]):
        yield select(open_record(source), Selection(series=kind))


def _fibrillating_windows() -> Iterator[Series]:
    """Each record's first 1000 intervals that lie wholly in atrial fibrillation."""
    for source in find_records([data_folder() / "afdb"]):
        record = open_record(source)
        times = select(record, Selection(series="rr", points="all")).times
        for episode in rhythm_episodes(record):
            first, stop = np.searchsorted(times, (episode.start, episode.end)).tolist()
            if episode.rhythm == "AFIB" and stop - first > 1000:
                yield select(record, Selection(series="rr", start=first + 1))
                break


def rr() -> None:
    head("group", "series", "windows", "rejected", "with drift, ectopy or a finding", "verdicts")
    for group, kind, windows in (
        ("normal", "rr", _listed_windows("normal", "rr")),
        ("normal", "nn", _listed_windows("normal", "nn")),
        ("heart failure", "rr", _listed_windows("chf", "rr")),
        ("heart failure", "nn", _listed_windows("chf", "nn")),
        ("atrial fibrillation", "rr", _fibrillating_windows()),
    ):
        checks = [check_determinism(series) for series in windows]
        changing = sum(check.is_confounded for check in checks)
        row(group, kind, len(checks), _rejections(checks), changing, _verdicts(checks))


def ecg_dimension() -> None:
    """How far noise of half a converter step moves D2, in four windows of 1000 points of each lead."""
    head("records", "windows", "d", "T", "median change", "95th percentile", "under 0.1")
    random = np.random.default_rng(_FIRST_SEED)
    for name, sources in (
        ("`mitdb` DS1", _ds1()),
        *((f"`{db}`", find_records([data_folder() / db])) for db in ("svdb", "qtdb", "ludb")),
    ):
        windows = [
            select(record, Selection(lead=0, start=start))
            for record in map(open_record, sources)
            for start in range(1000, 5000, 1000)
        ]
        for dim, delay in ((2, 1), (5, 5))[: 1 + ("DS1" in name)]:
            changes = []
            for window in (replace(window, dim=dim, delay=delay) for window in windows):
                step = np.diff(np.unique(window.values)).min()
                noisy = replace(window, values=window.values + 0.5 * step * random.standard_normal(1000))
                changes.append(abs(_value("d2", noisy) - _value("d2", window)))
            quantiles = (f"{change:.2f}" for change in np.quantile(changes, [0.5, 0.95]))
            row(name, len(changes), dim, delay, *quantiles, f"{np.mean(np.array(changes) < 0.1):.0%}")


def _ds1() -> list[str]:
    return [str(data_folder() / "mitdb" / name) for name in DS1.split()]


def ecg() -> None:
    """The check with no options."""
    head("ECG", "windows", "rejected", "with drift, ectopy or a finding", "verdicts")
    groups = {
        "`mitdb` DS1": map(open_record, _ds1()),
        "`ludb`, the first 10": map(open_record, list(find_records([data_folder() / "ludb"]))[:10]),
    }
    for name, records in groups.items():
        checks = [pick_check(select(record, Selection())).run() for record in records]
        row(
            name,
            len(checks),
            _rejections(checks),
            sum(check.is_confounded for check in checks),
            _verdicts(checks),
        )


def periodic_ecg() -> None:
    """The rank test alone, since a series is called periodic wherever that does not reject."""
    head("white noise (mV)", "wander", "hum", "rejected of 50")
    for noise in ((0.03, 0, 0), (0.1, 0, 0), (0.03, 0.3, 0.05)):
        rejected = 0
        for seed in _seeds(50):
            record = known.ecg_record(known.noisy_periodic_ecg(seed, 180, *noise), 180)
            beats = heartbeats_of(select(record, Selection(points="all")))
            orders = (
                random_stream(CYCLE, number, seed).permutation(beats.cycles.count) for number in range(39)
            )
            shuffled = np.array([beats.statistic(PREDICTION, order) for order in orders])
            rejected += SurrogateTest(beats.statistic(PREDICTION), shuffled, False).p_value <= 0.05
        row(*noise, rejected)


def drift() -> None:
    head("drift in SD", "rejected of 20", "warned", "rejected with no warning", "verdicts")
    for size in (2, 6):
        checks = _checks(partial(known.drifting_rr, drift=size), 1000, 20)
        quiet = [check for check in checks if not check.is_confounded]
        row(size, _rejections(checks), len(checks) - len(quiet), _rejections(quiet), _verdicts(checks))


def z_scores(runs: int = 20) -> None:
    """The share of each feature's z-scores within ±2, on 500 points of linear noise."""
    noises = ("AR(1)", "exp AR(2)", "AR(2) at 128 Hz", "exp AR(2) at 128 Hz")
    windows = [[generic_series(known.NOISES[name](500, seed)) for seed in _seeds(runs)] for name in noises]
    head("feature", *noises)
    for feature in (
        item for item in FEATURES.values() if item.nonlinear and item.applies_to("signal", False)
    ):
        parameters, shares = resolve_parameters(feature, {}, None), []
        for group in windows:
            outcomes = [evaluate_with_z_scores(feature, series, parameters).values for series in group]
            found = [values[z.name] for values in outcomes for z in z_columns(feature) if z.name in values]
            shares.append(f"{np.mean(np.abs(found) <= 2):.0%}" if found else "?")
        row(f"`{feature.id}`", *shares)


def run_parts(description: str, functions: Iterable[Callable[[], None]]) -> None:
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    run_parts(
        __doc__,
        (
            dimensions,
            exponents,
            systems,
            false_alarms,
            power,
            rr,
            ecg_dimension,
            ecg,
            periodic_ecg,
            drift,
            z_scores,
        ),
    )
