"""From a window and its values to a row. The app, the command and Python all come through here."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

from ece_core.beats.detect.methods import true_name
from ece_core.beats.source import DEFAULT_DETECTOR, find_beats
from ece_core.determinism.model import VERDICTS, Check
from ece_core.extraction.provenance.corrections import beats_digest, marks_digest
from ece_core.extraction.provenance.revisions import (
    CLEANING,
    DETECTOR,
    DETERMINISM,
    REVISIONS,
    SURVEY,
    current_revision,
)
from ece_core.extraction.recipes.recipe import Recipe, stated
from ece_core.features.catalogue import FEATURES
from ece_core.features.declaration import Feature, Outcome, Value
from ece_core.features.evaluate import evaluate_many
from ece_core.features.z_scores import evaluate_with_z_scores, z_columns
from ece_core.records.model import Record
from ece_core.series.exclusion import Exclusions, parse_exclusions
from ece_core.series.model import Series
from ece_core.series.selection import CLEANING_FIELDS, INTERVAL_SERIES, SIGNAL, Selection
from ece_core.series.times import Extent
from ece_core.series.windows import SeriesSource
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.tasks import Cancelled
from ece_core.support.version import __version__
from ece_core.tables.model import CLASS, Layout, Row, TableColumn, check_label, encodable

COMMAND = "extract"
NOTES = "notes"
# The fields of a selection that all rows of a table share, beside the series.
# Of `exclude` they share the findings; its times are each row's own.
SHARED_SELECTION = (
    *("points", "dim", "delay", "preset", "baseline_filter", "mains_filter"),
    *("exclude", "resample", *CLEANING_FIELDS),
)
ID_COLUMNS = (
    *(TableColumn(name, "nominal", key=True) for name in ("record", "lead", "series")),
    *(TableColumn(name, key=True) for name in ("start", "points")),
)
_POINTS_AT_ONCE, _WINDOWS_AT_ONCE = 50_000, 32
_DEFAULTS = {item.name: item.default for item in fields(Selection) if item.name in SHARED_SELECTION}

Item = TypeVar("Item")


def _as_settings(parameters: Mapping[str, Value]) -> dict[str, Value]:
    return {name: "auto" if value is None else value for name, value in parameters.items()}


def shared_settings(selection: Selection, kind: str) -> dict[str, Any]:
    """What a table fixes of a selection. What does nothing to this kind of series has its default."""
    shared = {name: getattr(selection, name) for name in SHARED_SELECTION}
    shared["exclude"] = Exclusions(parse_exclusions(selection.exclude).states).text
    return shared if kind == "nn" else shared | {name: _DEFAULTS[name] for name in CLEANING_FIELDS}


def _column_names(feature: Feature, z_scores: bool) -> list[str]:
    return [column.name for column in (*feature.columns, *(z_columns(feature) if z_scores else ()))]


@cache
def _all_columns() -> frozenset[str]:
    return frozenset(name for feature in FEATURES.values() for name in _column_names(feature, True))


def table_layout(recipe: Recipe, kind: str, is_ecg: bool) -> Layout:
    """The columns and settings of the rows that `recipe` makes of such a series."""
    chosen = recipe.features_for(kind, is_ecg)
    columns = (
        *(replace(column, only=None if recipe.ids else "csv") for column in ID_COLUMNS),
        *(TableColumn(name) for feature, _ in chosen for name in _column_names(feature, recipe.z_scores)),
        TableColumn(CLASS, "nominal"),
        TableColumn(NOTES, "text", only="csv"),
    )
    settings = {
        "command": COMMAND,
        "series": kind,
        **shared_settings(recipe.selection, kind),
        "z_scores": recipe.z_scores,
        "parameters": {feature.id: _as_settings(values) for feature, values in chosen},
    }
    parameters = {
        feature.id: _as_settings({item.name: item.default for item in feature.parameters})
        for feature, _ in chosen
    }
    return Layout(
        columns, settings, {**_DEFAULTS, "z_scores": False, "parameters": parameters}, _all_columns()
    )


def determinism_entry(check: Check, verdict: str | None = None) -> dict[str, Any]:
    """What a row records of a finished check. `verdict` is the user's, if the user gave one."""
    summary = check.summary()
    if summary["verdict"] is None:
        raise EceError("The determinism check has not finished, so there is no verdict to record.")
    return with_decision({**summary, "proposed": summary["verdict"]}, verdict)


def with_decision(entry: Mapping[str, Any], verdict: str | None) -> dict[str, Any]:
    if verdict is not None and verdict not in VERDICTS:
        raise unknown_choice("verdict", verdict, VERDICTS)
    proposed = entry["proposed"]
    decision = "proposed" if verdict is None else "confirmed" if verdict == proposed else "overruled"
    return {**entry, "verdict": verdict or proposed, "decision": decision}


def _beats_provenance(series: Series | SeriesSource, feature_ids: Iterable[str]) -> dict[str, Any]:
    """Detected beats have no digest: the record's hash and the detector's revision decide them."""
    record, selection, beats = series.record, series.selection, series.beats
    if beats is None and series.is_ecg and any(FEATURES[name].needs_ecg for name in feature_ids):
        lead = None if selection.lead is None else series.lead
        try:
            span = series.span if isinstance(series, Series) else series.span()
            beats = find_beats(record, lead, selection.annotator, selection.detector, span)
        except EceError:  # the feature that needs them gives the reason
            return {}
    if beats is None:
        return {}
    if beats.origin == "detected":
        return {"beats": beats.origin, "detector": true_name(selection.detector or DEFAULT_DETECTOR)}
    return {"beats": beats.origin, "beats_hash": beats_digest(find_beats(record, None, selection.annotator))}


def lead_provenance(record: Record, lead: int | None) -> dict[str, Any]:
    """Which record and lead a row comes from, and how they were read."""
    return {
        "record": encodable(record.title),
        "source": record.source,
        "hash": record.content_hash(),
        "samples": record.samples_hash(),
        "synthetic": record.synthetic or None,
        "hints": stated(record.hints),
        "inferred": dict(record.inferred),
        "lead": None if lead is None else encodable(record.leads[lead].name),
        "lead_number": lead,
    }


def series_provenance(series: Series | SeriesSource, feature_ids: Iterable[str]) -> dict[str, Any]:
    """What all windows of a series have in common."""
    selection, feature_ids = series.selection, list(feature_ids)
    beats = _beats_provenance(series, feature_ids)
    fs = series.fs if series.beats is None else selection.resample or series.beats.fs
    recorded = None if series.lead is None else series.record.leads[series.lead].fs
    methods = [*feature_ids, SURVEY, *[DETECTOR] * ("detector" in beats), *[CLEANING] * (series.kind == "nn")]
    return {
        **lead_provenance(series.record, series.lead),
        "lead_alone": selection.lead is not None or None,
        "fs": fs,
        "lead_fs": None if recorded == fs else recorded,
        "series": series.kind,
        "unit": series.unit if series.kind in (SIGNAL, "r-amplitude") else None,
        **dict.fromkeys(("beats", "beats_hash", "detector")),
        **beats,
        # The survey rests on the beats even where no feature does.
        "survey_annotator": None if beats else selection.annotator,
        "survey_detector": selection.detector if "detector" not in beats else None,
        "rhythm_annotator": selection.rhythm_annotator,
        "marks_hash": marks_digest(series.record),
        "exclude": Exclusions(times=parse_exclusions(selection.exclude).times).text,
        REVISIONS: {method: current_revision(method) for method in methods},
    }


def window_provenance(
    kind: str, selection: Selection, start: Extent, first: int | None, points: int
) -> dict[str, Any]:
    """Which window it is. Between beats, a stretch of time is not fixed by its first point."""
    by_time = kind != SIGNAL and isinstance(start, str)
    return {
        "start": None if first is None else int(first),
        "points": int(points),
        "from": start if by_time else None,
        "to": selection.end if selection.points == "all" else None,
    }


def columns_by_reason(provenance: Mapping[str, Any]) -> dict[str, list[str]]:
    """A row's columns that are `?`, under each reason."""
    columns = defaultdict(list)
    for column, reason in provenance.get("reasons", {}).items():
        columns[reason].append(column)
    return columns


def notes_text(provenance: Mapping[str, Any]) -> str:
    """The `notes` cell: cautions, the reason for each `?`, and the verdict."""
    notes = [*provenance.get(NOTES, ())]
    notes += [f"{', '.join(columns)}: {reason}" for reason, columns in columns_by_reason(provenance).items()]
    if entry := provenance.get("determinism"):
        notes.append(f"Determinism: {entry['verdict']} ({entry['decision']}).")
    return " ".join(notes)


def make_row(
    series: Series,
    outcomes: Mapping[str, Outcome],
    label: str | None = None,
    determinism: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> Row:
    """The row of a window. `outcomes` are by feature id, and `determinism` comes from `determinism_entry`.

    Append it with `table_layout(recipe, series.kind, series.is_ecg)`. `shared` is the `series_provenance`.
    """
    label = None if label is None else encodable(check_label(label))
    ordered = {name: outcomes[name] for name in FEATURES if name in outcomes}
    total = float(series.values.sum()) if series.kind in INTERVAL_SERIES else 0.0
    begins, ends = series.reach
    known = {
        **(shared or series_provenance(series, ordered)),
        **window_provenance(
            series.kind, series.selection, series.selection.start, series.start, series.points
        ),
        "start_s": round(begins, 6),
        "end_s": round(ends, 6),
        "dim": series.dim,
        "delay": int(series.delay),
        "derived": {
            f"{name}.{parameter}": float(value)
            for name, outcome in ordered.items()
            for parameter, value in outcome.derived.items()
            if math.isfinite(value)
        },
        "shares": {name: round(share, 6) or 0 for name, share in series.shares.items()},
        "mean_rate_bpm": round(60 / (total / len(series.values)), 2) if total else None,
        CLASS: label,
        "version": __version__,
        "determinism": dict(determinism or {}),
        "reasons": {column: why for outcome in ordered.values() for column, why in outcome.reasons.items()},
        NOTES: [*series.notes, *(f"{name}: {item.note}" for name, item in ordered.items() if item.note)],
    }
    if determinism or any(outcome.surrogates for outcome in ordered.values()):
        known[REVISIONS] = {**known[REVISIONS], DETERMINISM: current_revision(DETERMINISM)}
    provenance = {name: value for name, value in known.items() if value or value == 0}
    values: dict[str, Any] = {column.name: known[column.name] for column in ID_COLUMNS}
    values["lead"] = values["lead"] or None
    for outcome in ordered.values():
        values.update(dict.fromkeys(outcome.reasons), **outcome.values)
    return Row({**values, CLASS: label, NOTES: notes_text(provenance)}, provenance)


class Window(NamedTuple):
    series: Series
    label: str | None = None
    check: Check | None = None


class RowMaker:
    """Makes the rows of one series. What they have in common is worked out once."""

    def __init__(self, source: SeriesSource, recipe: Recipe) -> None:
        self._recipe, self._chosen = recipe, recipe.features_for(source.kind, source.is_ecg)
        self.shared = series_provenance(source, [feature.id for feature, _ in self._chosen])

    def rows_of(self, windows: Sequence[Window]) -> list[Row]:
        if self._recipe.z_scores:
            outcomes = [
                {item.id: evaluate_with_z_scores(item, series, values) for item, values in self._chosen}
                for series, _, _ in windows
            ]
        else:
            outcomes = evaluate_many(self._chosen, [window.series for window in windows])
        return [
            make_row(series, found, label, determinism_entry(check) if check else None, self.shared)
            for (series, label, check), found in zip(windows, outcomes, strict=True)
        ]

    def rows(
        self, items: Sequence[Item], cut: Callable[[Item], Window], points: int
    ) -> Iterator[Row | Exception]:
        """For each item the row of its window of about so many `points`, or what went wrong with it.

        Short windows go through each step several at a time, which keeps its code in the processor's caches.
        """
        at_once = (
            1 if self._recipe.z_scores else min(max(_POINTS_AT_ONCE // max(points, 1), 1), _WINDOWS_AT_ONCE)
        )
        for first in range(0, len(items), at_once):
            yield from self._attempt(items[first : first + at_once], cut)

    def _attempt(self, items: Sequence[Item], cut: Callable[[Item], Window]) -> Sequence[Row | Exception]:
        try:
            return self.rows_of([cut(item) for item in items])
        except Cancelled:
            raise
        except Exception as cause:  # one window must not stop a cohort
            return [row for item in items for row in self._attempt([item], cut)] if items[1:] else [cause]
