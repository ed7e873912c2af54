"""Whether groups differ, feature by feature, with the subject as the unit: `compare_table(path)`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ece_core.extraction.recipes.subjects import Subjects
from ece_core.study.grouping import with_subjects
from ece_core.study.groups.comparison import Comparison, FeatureResult, PairResult
from ece_core.study.groups.confounders import comparison_cautions
from ece_core.study.groups.covariates import HEART_RATE, RATE_COLUMNS, covariate_columns, resolve_covariate
from ece_core.study.groups.rank_tests import holm
from ece_core.study.groups.sample import CompareSettings, Sample, take_sample
from ece_core.study.groups.testing import class_contrasts, run_test
from ece_core.study.labels import column_label
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, Undefined
from ece_core.support.phrases import counted, listed
from ece_core.support.tasks import report_progress
from ece_core.tables.model import Table
from ece_core.tables.reading import read_table

__all__ = ["CompareSettings", "Comparison", "compare_table"]

_NEARLY_THE_CLASS = 0.8  # the share of the class's variance that the covariates explain


@dataclass(frozen=True, eq=False)
class _Adjustment:
    names: tuple[str, ...] = ()
    columns: Floats | None = None
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _adjustment(sample: Sample, wanted: Sequence[str]) -> _Adjustment:
    chosen, cautions = {}, []
    for name in dict.fromkeys(resolve_covariate(sample, name) for name in wanted):
        columns = covariate_columns(sample, name)
        by_group = columns.reshape(len(sample.groups), -1) if sample.paired else columns
        if (np.fmax.reduce(by_group) > np.fmin.reduce(by_group)).any():
            chosen[name] = columns
        elif sample.paired:
            cautions.append(f"{name} is the same in each of a subject's classes, so pairing allows for it.")
        else:
            cautions.append(f"{name} is the same for all subjects, so there is nothing to allow for.")
    if not chosen:
        return _Adjustment(warnings=tuple(cautions))
    names, columns = listed(list(chosen)), np.hstack(list(chosen.values()))
    known = sample.usable(columns.sum(axis=1))
    lacking = list(dict.fromkeys(np.array(sample.subjects)[~known].tolist()))
    left_out = f"Left out for want of {names}: {counted(len(lacking), 'subject')} ({listed(lacking)})."
    contrasts = class_contrasts(sample, known, range(len(sample.groups)))
    if not sample.paired and known.sum() > columns.shape[1] + 2 and np.ptp(contrasts, axis=0).all():
        design = np.column_stack([np.ones(known.sum()), columns[known]])
        remaining = contrasts - design @ np.linalg.lstsq(design, contrasts)[0]
        explained = 1 - (remaining.var(axis=0) / contrasts.var(axis=0)).min()
        if explained > 1 - 1e-9:
            raise EceError(f"The class follows from {names} alone, so the two cannot be told apart.")
        if explained > _NEARLY_THE_CLASS:
            cautions.append(
                f"The class nearly follows from {names} ({explained:.0%} of its variance). Little is left to "
                "test once that is allowed for, and the result rests on a straight-line relation."
            )
    return _Adjustment(tuple(chosen), columns, (left_out,) if lacking else (), tuple(cautions))


def _post_hoc(sample: Sample, values: Floats, covariates: Floats | None) -> tuple[PairResult, ...]:
    tested = {}
    for pair in combinations(range(len(sample.groups)), 2):
        try:
            tested[pair] = run_test(sample, values, covariates, pair)
        except Undefined:
            continue
    corrected = holm([item.p_value for item in tested.values()])
    return tuple(
        PairResult((sample.groups[first], sample.groups[second]), item, p_adjusted)
        for ((first, second), item), p_adjusted in zip(tested.items(), corrected, strict=True)
    )


def _result(sample: Sample, name: str, values: Floats, adjustment: _Adjustment) -> FeatureResult:
    covariates = adjustment.columns
    known = values if covariates is None else values + 0 * covariates.sum(axis=1)
    values = np.where(sample.usable(known), values, np.nan)
    label = column_label(name, sample.table.rows[sample.table_rows[0][0]].provenance)
    result = FeatureResult(name, label, values, tuple(sample.split(values)))
    is_the_rate = name in RATE_COLUMNS and any(
        item in (HEART_RATE, *RATE_COLUMNS) for item in adjustment.names
    )
    if name in adjustment.names or is_the_rate:
        return replace(result, reason="it is allowed for")
    try:
        tested = run_test(sample, values, covariates)
    except Undefined as reason:
        return replace(result, reason=str(reason))
    return replace(
        result, tested=tested, pairs=_post_hoc(sample, values, covariates) if sample.groups[2:] else ()
    )


def _corrected(results: Sequence[FeatureResult]) -> tuple[FeatureResult, ...]:
    """No pair of groups is more significant than its feature is among the features."""
    p_values = {result.feature: result.tested.p_value for result in results if result.tested}
    corrected = dict(zip(p_values, holm(list(p_values.values())), strict=True))
    return tuple(
        replace(
            result,
            p_adjusted=corrected.get(result.feature),
            pairs=tuple(
                replace(pair, p_adjusted=max(pair.p_adjusted, corrected[result.feature]))
                for pair in result.pairs
            ),
        )
        for result in results
    )


def compare_table(
    table: Table | Path, settings: CompareSettings | None = None, subjects: Subjects | None = None
) -> Comparison:
    """`subjects` is laid over the subjects, classes and further columns that the table remembers."""
    settings = settings or CompareSettings()
    table, mismatches = with_subjects(table if isinstance(table, Table) else read_table(table), subjects)
    for name in settings.ignore:
        table.column(name)
    sample = take_sample(table, settings)
    adjustment = _adjustment(sample, settings.adjust)
    medians = sample.medians(np.column_stack(list(sample.features.values())))
    results = []
    for place, name in enumerate(sample.features):
        report_progress(place / len(sample.features), f"Comparing {name}")
        results.append(_result(sample, name, medians[:, place], adjustment))
    untested: dict[str, list[str]] = {}
    for result in results:
        if result.reason:
            untested.setdefault(result.reason, []).append(result.feature)
    reasons = [f"Not tested, as {reason}: {listed(names)}." for reason, names in untested.items()]
    if not any(result.tested for result in results):
        raise EceError(" ".join([f"No feature of {table.path} can be tested.", *reasons]))
    left_out = (*sample.left_out, *adjustment.left_out, *reasons)
    comparison = Comparison(sample, settings, adjustment.names, _corrected(results), left_out)
    cautions = (*mismatches, *sample.warnings, *adjustment.warnings, *comparison_cautions(comparison))
    return replace(comparison, cautions=cautions)
