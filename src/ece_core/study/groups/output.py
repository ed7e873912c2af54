"""A comparison in words, as tables of text, as flat rows and as JSON."""

from typing import Any

from ece_core.study.classify.text import ABSENT, TitledTable
from ece_core.study.groups.comparison import Comparison, FeatureResult
from ece_core.study.groups.rank_tests import ALPHA, RankTest
from ece_core.support.phrases import counted, listed
from ece_core.support.version import __version__

_FORMAT = 1
_GROUPS_ON_A_PAGE = 3


def p_text(p_value: float) -> str:
    """With enough digits to show on which side of the level it lies."""
    if p_value < 0.0001:
        return "<0.0001"
    digits = next((n for n in (2, 3, 4) if (float(f"{p_value:.{n}g}") < ALPHA) == (p_value < ALPHA)), 6)
    return f"{p_value:#.{digits}g}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:z#.3g}".rstrip(".") if value else "0"


def _effect_text(tested: RankTest) -> str:
    low, high = tested.effect_interval
    return f"{tested.effect:z.2f} ({low:z.2f} to {high:z.2f})"


def describe_sample(comparison: Comparison) -> str:
    sample = comparison.sample
    subjects = counted(len(set(sample.subjects)), "subject")
    if sample.class_numbers is not None:
        low, high = sample.class_numbers.min(), sample.class_numbers.max()
        classes = f"with {sample.class_column} from {low:g} to {high:g}"
    elif sample.paired:
        classes = f"each in {listed(sample.groups)}"
    else:
        classes = "in " + listed(
            [f"{name} ({n})" for name, n in zip(sample.groups, sample.sizes, strict=True)]
        )
    records = counted(sample.record_count, "record") + (
        "" if sample.subjects_named else ", each taken as a subject"
    )
    return (
        f"{sample.table.path.name}: {subjects}, {classes}; {counted(len(sample.rows), 'row')} of {records}."
    )


def comparison_headline(comparison: Comparison) -> str:
    sample, findings, tests = comparison.sample, comparison.findings, comparison.tests
    one = len(findings) < 2
    if sample.class_numbers is None:
        verb = f"{'differs' if one else 'differ'} between {listed(sample.groups)}"
    else:
        verb = f"{'goes' if one else 'go'} with {sample.class_column}"
    allowing = f", allowing for {listed(comparison.adjusted_for)}" if comparison.adjusted_for else ""
    method = f"({tests[0].test} test{allowing}; p < {ALPHA} after Holm's correction)"
    if not findings:
        return (
            f"Of {counted(len(tests), 'feature')}, none clearly {verb} {method}. "
            "The intervals show what effects remain possible."
        )
    strongest = sorted(findings, key=lambda result: result.tested.p_value if result.tested else 1)
    names = listed([result.label for result in strongest])
    return f"Of {counted(len(tests), 'feature')}, {len(findings)} {verb} {method}: {names}."


def results_legend(comparison: Comparison) -> str:
    sample = comparison.sample
    sign = f" A positive effect means larger values in {sample.groups[0]}." if len(sample.groups) == 2 else ""
    plain = " The medians are not adjusted." if comparison.adjusted_for else ""
    return (
        "Medians of the subjects, with quartiles, and with their number where some lack a value; effects "
        f"with 95% intervals, which are not corrected; * marks a finding.{sign}{plain}"
    )


def results_table(comparison: Comparison, medians: bool = True) -> TitledTable:
    """A row for each feature, in their order."""
    sample = comparison.sample

    def spreads(result: FeatureResult) -> list[str]:
        return [
            f"{_number(q[1])} ({_number(q[0])} to {_number(q[2])})"
            + (f", n = {len(group)}" * (len(group) < size))
            if q
            else ABSENT
            for q, group, size in zip(result.quartiles, result.by_group, sample.sizes, strict=True)
        ]

    def outcome(result: FeatureResult) -> list[str]:
        if result.tested is None or result.p_adjusted is None:
            return [ABSENT] * 3
        corrected = p_text(result.p_adjusted) + " *" * result.is_finding
        return [_effect_text(result.tested), p_text(result.tested.p_value), corrected]

    groups = [f"{name} (n = {size})" for name, size in zip(sample.groups, sample.sizes, strict=True)]
    header = ["feature", *groups * medians, comparison.tests[0].effect_name, "p", "p, Holm"]
    rows = [[item.label, *spreads(item) * medians, *outcome(item)] for item in comparison.features]
    return TitledTable("Results", header, rows)


def median_tables(comparison: Comparison) -> list[TitledTable]:
    """The groups' columns of the results, few enough at a time to fit a page."""
    whole, count = results_table(comparison), len(comparison.sample.groups)
    tables = []
    for first in range(1, count + 1, _GROUPS_ON_A_PAGE):
        stop = min(first + _GROUPS_ON_A_PAGE, count + 1)
        header, *rows = ([line[0], *line[first:stop]] for line in (whole.header, *whole.rows))
        tables.append(TitledTable("Medians", header, rows))
    return tables


def post_hoc_table(comparison: Comparison) -> TitledTable | None:
    """The pairs of groups, for the features that are findings."""
    pairs = [(result, pair) for result in comparison.findings for pair in result.pairs]
    if not pairs:
        return None
    rows = [
        [
            result.label,
            " against ".join(pair.groups),
            _effect_text(pair.tested),
            p_text(pair.tested.p_value),
            p_text(pair.p_adjusted) + " *" * (pair.p_adjusted < ALPHA),
        ]
        for result, pair in pairs
    ]
    tested = pairs[0][1].tested
    header = ["feature", "groups", tested.effect_name, "p", "p, Holm"]
    return TitledTable(f"Post-hoc {tested.test} tests of the findings", header, rows)


def comparison_text(comparison: Comparison) -> str:
    parts = [
        describe_sample(comparison),
        comparison_headline(comparison),
        results_table(comparison),
        results_legend(comparison),
        post_hoc_table(comparison),
    ]
    return "\n\n".join(str(part) for part in parts if part)


def _test_fields(tested: RankTest | None, p_adjusted: float | None) -> dict[str, Any]:
    return {
        "test": tested and tested.test,
        "p_value": tested and tested.p_value,
        "p_adjusted": p_adjusted,
        "effect_name": tested and tested.effect_name,
        "effect": tested and tested.effect,
        "effect_interval": tested and list(tested.effect_interval),
    }


def summarise_comparison(comparison: Comparison) -> dict[str, Any]:
    """What is undefined is null."""
    sample = comparison.sample

    def feature(result: FeatureResult) -> dict[str, Any]:
        spreads = dict(zip(sample.groups, result.quartiles, strict=True))
        return {
            "feature": result.feature,
            "label": result.label,
            **_test_fields(result.tested, result.p_adjusted),
            "medians": {group: q and q[1] for group, q in spreads.items()},
            "quartiles": {group: q and q[::2] for group, q in spreads.items()},
            "subjects": dict(zip(sample.groups, map(len, result.by_group), strict=True)),
            "post_hoc": [
                {"groups": list(pair.groups), **_test_fields(pair.tested, pair.p_adjusted)}
                for pair in result.pairs
            ],
            "reason": result.reason or None,
        }

    return {
        "format": _FORMAT,
        "version": __version__,
        "table": sample.table.path.name,
        "class": sample.class_column,
        "paired": sample.paired,
        "adjust": list(comparison.adjusted_for),
        "rows": len(sample.rows),
        "records": sample.record_count,
        "subjects": len(set(sample.subjects)),
        "groups": [
            {"name": name, "subjects": n} for name, n in zip(sample.groups, sample.sizes, strict=True)
        ],
        "features": [feature(result) for result in comparison.features],
        "warnings": list(comparison.warnings),
    }


def result_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """A row for each feature, followed by one for each of its post-hoc tests. All have the same keys."""
    groups, rows = comparison.sample.groups, []
    for result in comparison.features:
        spreads: dict[str, float | None] = {}
        for group, values, quartiles in zip(groups, result.by_group, result.quartiles, strict=True):
            low, median, high = quartiles or (None, None, None)
            spreads |= {
                f"n_{group}": len(values),
                f"median_{group}": median,
                f"q1_{group}": low,
                f"q3_{group}": high,
            }
        tests = [(groups, result.tested, result.p_adjusted)]
        for among, tested, p_adjusted in tests + [(p.groups, p.tested, p.p_adjusted) for p in result.pairs]:
            fields = _test_fields(tested, p_adjusted)
            fields["effect_low"], fields["effect_high"] = fields.pop("effect_interval") or (None, None)
            names = {"feature": result.feature, "label": result.label, "groups": " against ".join(among)}
            rows.append({**names, **fields, **spreads, "notes": result.reason})
    return rows
