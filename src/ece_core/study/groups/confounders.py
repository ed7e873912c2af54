"""The ways in which a difference between groups can be something other than it seems."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import stats

from ece_core.study.cautions import copied_rows, mixed_origins
from ece_core.study.groups.comparison import Comparison, FeatureResult
from ece_core.study.groups.covariates import HEART_RATE, RATE_COLUMNS, heart_rates
from ece_core.study.groups.rank_tests import ALPHA, RankTest
from ece_core.study.groups.sample import Sample
from ece_core.study.groups.testing import run_test
from ece_core.study.labels import declaration_of
from ece_core.support.arrays import Floats
from ece_core.support.errors import Undefined
from ece_core.support.phrases import listed, percent
from ece_core.tables.model import Row

_ENOUGH_SUBJECTS = 8
_TELLING_SHARE = 0.01  # groups whose mean shares differ by less are alike
_TELLING_WINDOW_RATIO, _TELLING_TOTAL_RATIO = 1.1, 1.5
_OFTEN_MISSING = 0.2
_FOLLOWS, _FOLLOWS_CLOSELY = 0.5, 0.9  # rank correlations with the heart rate
_FEWEST_TO_FOLLOW = 10
_SHARES = {
    "noise": ("noise", "Look at the noisy records, or leave them out."),
    "af": ("atrial fibrillation (AF)", "Unless AF is the question, leave it out with --exclude af."),
    "ventricular": ("ventricular runs", "Unless they are the question, use --exclude ventricular."),
    "paced": ("pacing", "Unless pacing is the question, leave it out with --exclude paced."),
    "removed": ("intervals removed", "See whether the result holds with another --cleaning."),
}


def comparison_cautions(comparison: Comparison) -> list[str]:
    sample = comparison.sample
    owners = [entry for entry, places in enumerate(sample.table_rows) for _ in places]
    sides = _sides(sample)
    rows, places = sample.rows, np.concatenate(sample.table_rows)
    values = np.column_stack([by_row[places] for by_row in sample.features.values()])
    return [
        *_few_subjects(comparison),
        *mixed_origins(sample.table, rows, [sides[entry] for entry in owners]),
        *_lengths(sample),
        *_shares(sample),
        *_heart_rate(comparison),
        *_missing(comparison),
        *_noted(comparison),
        *copied_rows(values, [sample.subjects[entry] for entry in owners], "subjects"),
    ]


def _sides(sample: Sample) -> list[str]:
    """Each entry's group; for a numeric class, its half."""
    numbers = sample.class_numbers
    if numbers is None:
        return [sample.groups[code] for code in sample.codes]
    middle = min(np.median(numbers), numbers.max() - 1e-9 * np.ptp(numbers))
    return [f"the {'upper' if number > middle else 'lower'} half" for number in numbers]


def _few_subjects(comparison: Comparison) -> Iterator[str]:
    sample, count = comparison.sample, len(comparison.tests)
    sizes = sample.sizes
    if sample.paired or len(sizes) == 1:
        who = f"there are {sizes[0]}"
    else:
        who = listed([f"{group} has {size}" for group, size in zip(sample.groups, sizes, strict=True)])
    if len(sizes) == 2 and max(sizes) < 100:
        orders = 2 ** sizes[0] if sample.paired else math.comb(sum(sizes), sizes[0])
        if (least := min(2 * count / orders, 1)) >= ALPHA and not comparison.findings:
            yield (
                f"Too few subjects: {who}. Even a complete separation would give a corrected p-value of "
                f"{least:.2g}, so finding nothing says nothing. Add subjects, or test fewer features."
            )
            return
    if min(sizes) < _ENOUGH_SUBJECTS:
        yield f"Too few subjects: {who}. Only a very large effect can show, and its size is very uncertain."


def _tested(sample: Sample, values: Floats, covariates: Floats | None = None) -> RankTest | None:
    try:
        return run_test(sample, values, covariates)
    except Undefined:
        return None


def _differing_means(sample: Sample, values: Floats, least_gap: float = math.inf) -> dict[str, float]:
    """The lowest and the highest side's mean, if they differ beyond chance, wholly, or by `least_gap`."""
    sides = np.array(_sides(sample))
    known = {side: values[(sides == side) & ~np.isnan(values)] for side in dict.fromkeys(sides.tolist())}
    ordered = sorted((side for side in known if len(known[side])), key=lambda side: known[side].mean())
    if len(ordered) < 2 or (tested := _tested(sample, values)) is None:
        return {}
    low, high = known[ordered[0]], known[ordered[-1]]
    if tested.p_value < ALPHA or low.max() < high.min() or high.mean() - low.mean() >= least_gap:
        return {ordered[0]: float(low.mean()), ordered[-1]: float(high.mean())}
    return {}


def _seconds(row: Row) -> float | None:
    known = row.provenance
    return known["end_s"] - known["start_s"] if "end_s" in known and "start_s" in known else None


def _lengths(sample: Sample) -> Iterator[str]:
    """Windows of so many beats differ in time with the heart rate, and the reverse: both must differ."""
    seconds = sample.medians(sample.by_row(_seconds))
    points = sample.medians(sample.by_row(lambda row: row.provenance.get("points", row.values.get("points"))))

    def differing(values: Floats, ratio: float) -> dict[str, float]:
        means = _differing_means(sample, values)
        return means if means and max(means.values()) >= ratio * min(means.values()) else {}

    def told(means: dict[str, float], unit: str) -> str:
        return " against ".join(f"{mean:,.0f} {unit} in {side}" for side, mean in means.items())

    by_points, by_time = differing(points, _TELLING_WINDOW_RATIO), differing(seconds, _TELLING_WINDOW_RATIO)
    if by_points and (by_time or np.isnan(seconds).all()):
        yield (
            f"The groups differ in the length of their windows: {told(by_points, 'points')}. Most features "
            "change with length, so give all windows the same (--points)."
        )
    elif by_count := differing(
        np.array([len(rows) for rows in sample.table_rows], float), _TELLING_TOTAL_RATIO
    ):
        yield (
            f"The groups differ in the length of their recordings: {told(by_count, 'windows')}, on average. "
            "The longer ones may hold other activities or times of day."
        )


def _share(row: Row, state: str) -> float | None:
    if isinstance(value := row.values.get(f"quality_{state}_pct"), int | float):
        return value / 100
    known = row.provenance
    return known.get("shares", {}).get(state, 0) if "shares" in known or "revisions" in known else None


def _shares(sample: Sample) -> Iterator[str]:
    for state, (words, advice) in _SHARES.items():
        by_row = sample.by_row(lambda row, state=state: _share(row, state))  # type: ignore[misc]
        if not (by_row > _TELLING_SHARE).any():
            continue
        shares = np.array([by_row[places].mean() for places in sample.table_rows])
        means = _differing_means(sample, shares, least_gap=10 * _TELLING_SHARE)
        if means and max(means.values()) - min(means.values()) >= _TELLING_SHARE:
            told = " against ".join(f"{percent(mean)} in {side}" for side, mean in means.items())
            yield f"The groups differ in their share of {words}: {told}, on average. {advice}"


def _heart_rate(comparison: Comparison) -> Iterator[str]:
    if any(name in (HEART_RATE, *RATE_COLUMNS) for name in comparison.adjusted_for):
        return
    sample = comparison.sample
    rates = heart_rates(sample)

    def follows(result: FeatureResult) -> bool:
        known = ~np.isnan(result.values + rates)
        values = result.values[known]
        if result.feature in RATE_COLUMNS or known.sum() < _FEWEST_TO_FOLLOW:
            return False
        if np.ptp(values) == 0 or np.ptp(rates[known]) == 0:
            return False
        closeness = abs(stats.spearmanr(values, rates[known]).statistic)
        if closeness < (_FOLLOWS if result.is_finding else _FOLLOWS_CLOSELY):
            return False
        beyond = _tested(sample, result.values, rates[:, None])
        if beyond is None or closeness > 0.99:
            return closeness >= _FOLLOWS_CLOSELY
        return beyond.p_value > (ALPHA / 10 if closeness >= _FOLLOWS_CLOSELY else ALPHA)

    if names := [result.feature for result in comparison.features if result.tested and follows(result)]:
        yield (
            f"May only follow heart rate: {listed(names)}. Each goes with it, and shows no clear effect once "
            f"it is allowed for (--adjust {HEART_RATE})."
        )


def _missing(comparison: Comparison) -> Iterator[str]:
    sizes = comparison.sample.sizes
    names = [
        result.feature
        for result in comparison.features
        if result.tested
        and any(
            len(group) < (1 - _OFTEN_MISSING) * size
            for group, size in zip(result.by_group, sizes, strict=True)
        )
    ]
    if names:
        yield (
            f"Over {_OFTEN_MISSING:.0%} of a group's subjects have no value of {listed(names)}, and those "
            "who have one may not be typical."
        )


def _noted(comparison: Comparison) -> Iterator[str]:
    """A row's note on a value starts with the feature's id."""
    rows = comparison.sample.rows
    notes = [{note.partition(":")[0]: note for note in row.provenance.get("notes", ())} for row in rows]
    counts = Counter(kind for of_row in notes for kind in of_row)
    declared = (declaration_of(result.feature) for result in comparison.findings)
    for name in dict.fromkeys(found[0].id for found in declared if found):
        if 2 * counts[name] > len(rows):
            example = next(of_row[name] for of_row in notes if name in of_row)
            yield (
                f"A finding rests on {name}, which has a note in {counts[name]} of {len(rows)} rows, "
                f"such as “{example}”"
            )
