"""The methods paragraph of a report, and its references."""

from collections.abc import Mapping, Sequence

from ece_core.determinism.model import Check
from ece_core.determinism.settings import STATISTICS, SURROGATE_KINDS
from ece_core.extraction.rows import series_provenance
from ece_core.features.declaration import Feature, Value
from ece_core.features.references import full_reference, works_in
from ece_core.measures.randomised import CYCLE, IAAFT, PHASE
from ece_core.records.lookup import EDITED_ANNOTATOR
from ece_core.series.exclusion import EXCLUDABLE, parse_exclusions
from ece_core.series.filters import describe_filters
from ece_core.series.model import REMOVED, Series
from ece_core.series.selection import SIGNAL
from ece_core.support.phrases import listed, percent
from ece_core.support.version import __version__
from ece_core.survey.model import EXCLUDED, STATE_NAMES

Chosen = Sequence[tuple[Feature, Mapping[str, Value]]]

_SERIES = {
    SIGNAL: "samples",
    "rr": "RR intervals",
    "nn": "normal-to-normal intervals",
    "r-amplitude": "R amplitudes",
    "qrs-duration": "QRS durations",
    "rt": "RT intervals",
}
_SURROGATE_SOURCES = {
    IAAFT: "Schreiber & Schmitz 1996",
    PHASE: "Theiler, Eubank, Longtin, Galdrikian & Farmer 1992",
    CYCLE: "Theiler 1995",
}
_DETECTOR_SOURCES = {"network": "Pan & Tompkins 1985", "moving-average": "Mehta & Miller 2007"}


class Citations:
    """Called with a source, it gives the numbers of its works in brackets, counted in order of appearance."""

    def __init__(self) -> None:
        self.works: dict[str, int] = {}

    def __call__(self, source: str) -> str:
        numbers = sorted(self.works.setdefault(work, len(self.works) + 1) for work in works_in(source))
        return f"[{', '.join(map(str, numbers))}]" if numbers else ""


def parameters_text(parameters: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {'auto' if value is None else value}" for name, value in parameters.items())


def _what_it_held(series: Series) -> list[str]:
    """The findings and what was removed, as shares of this window."""
    selection, shares, sentences = series.selection, series.shares, []
    if series.is_surveyed:
        found = [
            f"{STATE_NAMES[state]} ({percent(shares[state])} of its time)"
            for state in EXCLUDABLE
            if shares[state]
        ]
        nothing = "no atrial fibrillation, ventricular run, pacing or noise"
        sentences.append(f"A survey of the window found {listed(found) or nothing}.")
    left_out = [STATE_NAMES[state] for state in parse_exclusions(selection.exclude).states]
    if left_out := left_out + ["stretches chosen by the user"] * bool(shares[EXCLUDED]):
        sentences.append(f"We left out {listed(left_out)}, and joined nothing across them.")
    if series.kind == "nn":
        limits = f", with limits of {selection.rr_limits}" if selection.rr_limits else ""
        filled = ", and short runs of them were interpolated" if selection.interpolate else ""
        sentences.append(
            f"The intervals were cleaned at the strength '{selection.cleaning}'{limits}: "
            f"{len(series.removed):,} were removed, which take {shares[REMOVED]:.1%} of the window{filled}."
        )
    elif shares[REMOVED]:
        sentences.append(f"In all, {shares[REMOVED]:.1%} of the window was left out.")
    return sentences


def methods_paragraph(series: Series, chosen: Chosen, check: Check | None) -> tuple[str, list[str]]:
    """The paragraph, and the works that its numbers in brackets stand for."""
    cite = Citations()
    selection = series.selection
    lead = f" of lead {series.lead_name}" if series.lead_name else ""
    rate = f", sampled at {series.fs:g} Hz" if series.fs else ""
    sentences = [
        f"We analysed {len(series.values):,} {_SERIES[series.kind]}{lead} of record {series.record.title}"
        f"{rate}, from {series.place}, with ECE Workbench {__version__}."
    ]
    origin = series_provenance(series, [feature.id for feature, _ in chosen])
    if detector := origin["detector"]:
        source = cite(_DETECTOR_SOURCES[detector])
        sentences.append(f"Beats were found by the program's {detector} detector, which builds on {source}.")
    elif origin["beats"] == EDITED_ANNOTATOR:
        sentences.append(
            f"Beats were corrected in the program, and saved as the annotator '{EDITED_ANNOTATOR}'."
        )
    elif origin["beats"]:
        sentences.append(f"Beats were taken from the annotator '{origin['beats']}'.")
    sentences += _what_it_held(series)
    if filters := describe_filters(selection.baseline_filter, selection.mains_filter):
        sentences.append(f"The signal went through a {filters} filter, forwards and backwards.")
    if selection.resample:
        what = "The signal was resampled to" if series.kind == SIGNAL else "The beats were timed at"
        sentences.append(f"{what} {selection.resample:g} Hz.")
    if selection.preset:
        sentences.append(f"The conventions were those of the preset {selection.preset}.")
    sentences.append(f"The embedding had dimension {series.dim} and delay {series.delay}.")
    if check is not None and check.p_value is not None:
        settings = check.settings
        sentences.append(
            f"Determinism was assessed by a rank test of the {STATISTICS[settings.statistic]} against "
            f"{settings.surrogates} {SURROGATE_KINDS[settings.surrogate_kind]} surrogates "
            f"{cite(_SURROGATE_SOURCES[settings.surrogate_kind])} at the level {settings.alpha:g} "
            f"(seed {settings.seed}), and by the correlation dimension "
            f"{cite('Grassberger & Procaccia 1983')} in 1 to {settings.max_dim} dimensions, "
            f"with a Theiler window of {check.theiler}."
        )
        if check.picked:
            checked = check.series
            sentences.append(
                f"The check took {len(checked.values):,} points from {checked.place}, "
                f"with delay {checked.delay}."
            )
    features = [
        f"{feature.name} {cite(feature.source)}".strip() + (f" ({parameters_text(values)})" if values else "")
        for feature, values in chosen
    ]
    if features:
        sentences.append(f"The features were: {'; '.join(features)}.")
    return " ".join(sentences), [full_reference(work) for work in cite.works]
