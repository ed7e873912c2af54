"""The methods of a comparison, as a paper would give them, from what the table remembers."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import scipy

from ece_core.features.references import full_reference
from ece_core.records.lookup import LIST_ANNOTATOR
from ece_core.report.methods import Citations, parameters_text
from ece_core.series.filters import describe_filters
from ece_core.series.selection import SIGNAL
from ece_core.study.groups import rank_tests
from ece_core.study.groups.comparison import Comparison
from ece_core.study.labels import declaration_of
from ece_core.support.phrases import counted, listed, percent
from ece_core.support.version import __version__

_PUBLISHED = {
    "Bonett & Wright 2000": "Psychometrika 65:23",
    "Cliff 1993": "Psychological Bulletin 114:494",
    "Friedman 1937": "Journal of the American Statistical Association 32:675",
    "Hodges & Lehmann 1962": "Annals of Mathematical Statistics 33:482",
    "Holm 1979": "Scandinavian Journal of Statistics 6:65",
    "Kruskal & Wallis 1952": "Journal of the American Statistical Association 47:583",
    "Mann & Whitney 1947": "Annals of Mathematical Statistics 18:50",
    "Newcombe 2006": "Statistics in Medicine 25:559",
    "Spearman 1904": "American Journal of Psychology 15:72",
    "Virtanen et al. 2020": "Nature Methods 17:261",
    "Wilcoxon 1945": "Biometrics Bulletin 1:80",
}
# A test in words, with its sources in braces; and the same for its effect size.
_TESTS = {
    rank_tests.MANN_WHITNEY: (
        "the Mann-Whitney test {Mann & Whitney 1947}",
        "Cliff's δ {Cliff 1993}, with Newcombe's 95% interval {Newcombe 2006}",
    ),
    rank_tests.WILCOXON: (
        "Wilcoxon's signed-rank test {Wilcoxon 1945}, without the pairs of equal values",
        "the matched-pairs rank-biserial correlation, with a 95% score interval",
    ),
    rank_tests.KRUSKAL_WALLIS: (
        "the Kruskal-Wallis test {Kruskal & Wallis 1952}",
        "ε², with a 95% interval from the noncentral F distribution",
    ),
    rank_tests.FRIEDMAN: (
        "Friedman's test {Friedman 1937}",
        "Kendall's W, with a 95% interval from the noncentral F distribution",
    ),
    rank_tests.SPEARMAN: (
        "Spearman's rank correlation {Spearman 1904}",
        "that correlation, with Bonett and Wright's 95% interval {Bonett & Wright 2000}",
    ),
    rank_tests.ALIGNED_RANKS: (
        "a test of aligned ranks {Hodges & Lehmann 1962}: the feature, or its logarithm where that fitted "
        "better, was fitted to the covariates by Huber's regression, and the ranks of the residuals were "
        "tested against the class by a chi-squared score test that allowed for the covariates",
        "the partial correlation of those ranks with the class, squared (ε²) for more than two groups, "
        "with a 95% interval",
    ),
}
_SERIES = {SIGNAL: "the signal", "rr": "RR intervals", "nn": "normal-to-normal intervals"}


def _cited(text: str, cite: Citations) -> str:
    first, *rest = text.split("{")
    return first + "".join(cite(part.partition("}")[0]) + part.partition("}")[2] for part in rest)


def _recordings(comparison: Comparison) -> Iterator[str]:
    sample = comparison.sample
    settings, known = sample.table.settings or {}, [row.provenance for row in sample.rows]
    if "series" not in settings:
        yield f"The table held {counted(len(known), 'row')}, and does not say how they were computed."
        return
    points = str(settings.get("points"))
    length = f"{points} points" if points.isdecimal() else points.replace("s", " s")
    windows = f"{counted(len(known), 'window')} of {length}"
    if points == "all":
        in_part = any(
            fact.get("stretch") or fact.get("to") or fact.get("start", fact.get("from", "0s") != "0s")
            for fact in known
        )
        windows = counted(len(known), "part") if in_part else "the whole"
    versions = listed(sorted({str(fact.get("version", __version__)) for fact in known}))
    yield (
        f"Features were computed with ECE Workbench {versions} on {windows} of "
        f"{counted(sample.record_count, 'record')}, from "
        f"{_SERIES.get(settings['series'], 'the series ' + str(settings['series']))}."
    )
    recorded = {f.get("lead_fs") or f.get("fs") for f in known if f.get("beats") != LIST_ANNOTATOR}
    if rates := sorted(filter(None, recorded)):
        resampled = f", and brought to {settings['resample']:g} Hz" if settings.get("resample") else ""
        yield f"The records were sampled at {listed([f'{rate:g}' for rate in rates])} Hz{resampled}."
    if filters := describe_filters(settings.get("baseline_filter", False), settings.get("mains_filter")):
        yield f"The signal went through a {filters} filter, forwards and backwards."
    origins = Counter(
        f"found by the program's {fact['detector']} detector"
        if fact.get("detector")
        else "read from lists of beats"
        if fact["beats"] == LIST_ANNOTATOR
        else f"taken from the annotator '{fact['beats']}'"
        for fact in known
        if fact.get("beats")
    )
    if origins:
        told = [how + f" ({counted(count, 'window')})" * (len(origins) > 1) for how, count in origins.items()]
        yield f"Beats were {listed(told)}."
    if settings["series"] == "nn" and any("revisions" in fact for fact in known):
        removed = [fact.get("shares", {}).get("removed", 0) for fact in known]
        filled = " Short runs of them were interpolated." if settings.get("interpolate") else ""
        yield (
            f"Cleaning at the strength '{settings.get('cleaning') or 'standard'}' removed "
            f"intervals that took {percent(float(np.mean(removed)))} of the time, and at most "
            f"{percent(max(removed))} of a window.{filled}"
        )
    if excluded := settings.get("exclude"):
        yield f"Left out of the series: {excluded if isinstance(excluded, str) else listed(excluded)}."
    if settings.get("preset"):
        yield f"The conventions were those of the preset {settings['preset']}."


def _features(comparison: Comparison, cite: Citations) -> Iterator[str]:
    settings = comparison.sample.table.settings or {}
    declared = (declaration_of(result.feature) for result in comparison.features)
    features = {found[0].id: found[0] for found in declared if found}
    if "parameters" not in settings or not features:
        return
    told = []
    for name, feature in features.items():
        given = {key: value for key, value in settings["parameters"].get(name, {}).items() if value != "auto"}
        told.append(
            " ".join(
                filter(
                    None, [feature.name, cite(feature.source), f"({parameters_text(given)})" * bool(given)]
                )
            )
        )
    yield f"The features were: {'; '.join(told)}."
    if any(feature.nonlinear for feature in features.values()):
        yield f"The embedding had dimension {settings.get('dim')} and delay {settings.get('delay')}."


def _statistics(comparison: Comparison, cite: Citations) -> Iterator[str]:
    sample, tests = comparison.sample, comparison.tests
    whose = "" if sample.subjects_named else " Each record was taken to be a subject."
    each = "for each feature and class" if sample.paired else "for each feature"
    yield f"The subject was the unit, with one value {each}: the median of its windows.{whose}"
    if sample.class_numbers is not None:
        task = f"Each feature was related to {sample.class_column} in {counted(sample.sizes[0], 'subject')}"
    elif sample.paired:
        task = (
            f"The classes {listed(sample.groups)} were compared within {counted(sample.sizes[0], 'subject')}"
        )
    else:
        groups = [f"{name} (n = {size})" for name, size in zip(sample.groups, sample.sizes, strict=True)]
        task = f"The groups {listed(groups)} were compared"
    allowing = f", allowing for {listed(comparison.adjusted_for)}," if comparison.adjusted_for else ""
    test, effect = (_cited(text, cite) for text in _TESTS[tests[0].test])
    yield f"{task}{allowing} by {test}. The effect size is {effect}."
    if comparison.settings.features or comparison.settings.ignore:
        yield "The features that were tested were chosen from a larger table."
    if not comparison.adjusted_for:
        yield "Where few subjects or many ties called for it, the p-value came from permuting the ranks."
    yield (
        f"Tests were two-sided. A subject without a value was left out for that feature alone. P-values were "
        f"corrected for {counted(len(tests), 'feature')} by Holm's method {cite('Holm 1979')}, and called "
        f"significant below {rank_tests.ALPHA}."
    )
    if pair := next((pair for result in comparison.features for pair in result.pairs), None):
        post_hoc = "the same test" if comparison.adjusted_for else _cited(_TESTS[pair.tested.test][0], cite)
        yield (
            f"Pairs of groups were compared by {post_hoc}, with Holm's correction over the pairs; a pair's "
            "corrected p-value was never taken below that of its feature."
        )
    yield f"The statistics were computed with SciPy {scipy.__version__} {cite('Virtanen et al. 2020')}."


def comparison_methods(comparison: Comparison) -> tuple[list[str], list[str]]:
    """The paragraphs, and the works that their numbers in brackets stand for."""
    cite = Citations()
    paragraphs = [
        " ".join([*_recordings(comparison), *_features(comparison, cite)]),
        " ".join(_statistics(comparison, cite)),
    ]
    works = [
        f"{work}. {_PUBLISHED[work]}." if work in _PUBLISHED else full_reference(work) for work in cite.works
    ]
    return paragraphs, works
