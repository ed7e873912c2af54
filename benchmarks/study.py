"""How often `ece compare` finds what is not there, and how fast `ece study` is.

    python -m benchmarks.study deals TABLE [--deals N]
    python -m benchmarks.study speed [--baseline SRC]

`deals` deals the subjects of a table of `ece extract` into groups at random. `speed` times the whole
command on 10,000 rows, beside the release whose src folder is given.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from ece_core.study.groups.adjusted_test import adjusted_test
from ece_core.study.groups.covariates import heart_rates
from ece_core.study.groups.rank_tests import ALPHA
from ece_core.study.groups.sample import CompareSettings, Sample, take_sample
from ece_core.study.groups.testing import run_test
from ece_core.support.arrays import Floats
from ece_core.support.errors import Undefined
from ece_core.tables.reading import read_table
from tests.study.cohorts import changed, cohort, save

# The groups' sizes, whether they are paired, and whether the heart rate is allowed for.
DESIGNS = {
    "20 against 20": ((20, 20), False, False),
    "20 against 20, adjusted": ((20, 20), False, True),
    "10 against 50, adjusted": ((10, 50), False, True),
    "three groups of 12": ((12, 12, 12), False, False),
    "20 pairs": ((20, 20), True, False),
    "20 pairs, adjusted": ((20, 20), True, True),
}


def has_finding(sample: Sample, medians: Floats, covariates: Floats | None) -> bool:
    """Holm's method finds something just when the least p-value passes Bonferroni's bound."""
    p_values = []
    for values in medians.T:
        try:
            p_values.append(run_test(sample, values, covariates).p_value)
        except Undefined:
            continue
    return min(p_values) * len(p_values) < ALPHA


def deal(table: Path, count: int, columns: list[str]) -> None:
    sample = take_sample(read_table(table), CompareSettings(features=tuple(columns)))
    by_row = np.column_stack(list(sample.features.values()))
    medians, rates, random = sample.medians(by_row), heart_rates(sample)[:, None], np.random.default_rng(0)
    print(f"{len(medians)} subjects, {by_row.shape[1]} features, {np.isnan(by_row).mean():.1%} missing")
    for name, (sizes, paired, adjusted) in DESIGNS.items():
        codes, found = np.repeat(range(len(sizes)), sizes), 0
        dealt = replace(sample, groups=tuple("abc"[: len(sizes)]), codes=codes, paired=paired)
        for _ in range(count):
            drawn = random.permutation(len(medians))[: len(codes)]
            found += has_finding(dealt, medians[drawn], rates[drawn] if adjusted else None)
        print(f"{name:<28}{found / count:6.1%} of {count} deals")

    found = 0
    for _ in range(count):
        drawn = random.permutation(len(medians))[:40].reshape(2, 20)
        sides = (by_row[np.concatenate([sample.table_rows[entry] for entry in side])] for side in drawn)
        p_values = stats.mstats.ttest_ind(*map(np.ma.masked_invalid, sides)).pvalue
        found += np.nanmin(p_values) * by_row.shape[1] < ALPHA
    print(f"{'t-test on windows, corrected':<28}{found / count:6.1%} of {count} deals")

    old = np.repeat([0.0, 1.0], 20)
    ages = random.normal(40 + 20 * old, 10, (4 * count, 40))
    for name, shape in (("straight", np.positive), ("exponential", np.exp)):
        values = shape(ages / 10 + random.normal(0, 0.5, ages.shape))
        tests = [adjusted_test(y, old[:, None], age[:, None]) for y, age in zip(values, ages, strict=True)]
        print(
            f"{name} in age, which differs: {np.mean([t.p_value < ALPHA for t in tests]):.1%} of {len(tests)}"
        )


def time_study(baseline: Path | None) -> None:
    """100 subjects of 100 windows; the class moves 3 of the 12 features by the subjects' deviation."""
    random, rows = np.random.default_rng(0), []
    for place, row in enumerate(cohort(records=100, windows=100, effect=0, features=12)):
        noise = random.normal(size=12) + (np.arange(12) < 3) * (place // 100 % 2)
        rows.append(changed(row, {f"f{n}": row.values[f"f{n}"] + noise[n] for n in range(12)}))
    with tempfile.TemporaryDirectory() as folder:
        table = save(Path(folder, "t.arff"), rows)
        ours = Path(__file__).parents[1] / "src"
        _seconds(ours, table, "--folds", "2")  # compiles the kernels
        print(f"now, as by default: {_seconds(ours, table):.1f} s of processor time", flush=True)
        for name, source in (("now", ours), ("baseline", baseline)):
            if source:
                print(f"{name}, in 10 folds: {_seconds(source, table, '--folds', '10'):.1f} s", flush=True)


def _seconds(source: Path, *arguments: str | Path) -> float:
    settings = {"PYTHONPATH": str(source), "ECE_KERNELS": "compiled"}
    settings |= dict.fromkeys(("ECE_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    before = os.times()
    command = [sys.executable, "-P", "-m", "ece_core", "study", *arguments]
    subprocess.run(command, env=os.environ | settings, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=("deals", "speed"))
    parser.add_argument("table", nargs="?", type=Path)
    parser.add_argument("--deals", type=int, default=500)
    parser.add_argument("--features", default="sampen,mse_5,mse_10,dfa,hrv_sdnn_ms,hrv_rmssd_ms,hrv_hf_ms2")
    parser.add_argument("--baseline", type=Path)
    args = parser.parse_args()
    if args.part == "speed":
        time_study(args.baseline)
    else:
        deal(args.table, args.deals, args.features.split(","))


if __name__ == "__main__":
    main()
