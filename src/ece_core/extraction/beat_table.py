"""The table of beats, a row each, that `ece beats` and the app write."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ece_core.beats import clean
from ece_core.beats.blocks import DETECTED, tick_rate
from ece_core.beats.classify import classes_from, classify_beats
from ece_core.beats.detect.leads import ecg_leads
from ece_core.beats.lwm.fit import Fits, check_lead, fit_beats
from ece_core.beats.lwm.intervals import QTC_COLUMNS, corrected_qt
from ece_core.beats.lwm.model import COLUMNS
from ece_core.beats.source import DEFAULT_DETECTOR, DetectedBeats, beat_annotators, find_beats
from ece_core.extraction.provenance.corrections import beats_digest
from ece_core.extraction.provenance.revisions import CLEANING, DETECTOR, REVISIONS, SURVEY, current_revision
from ece_core.extraction.rows import NOTES, lead_provenance
from ece_core.records.lookup import EDITED_ANNOTATOR, find_lead
from ece_core.records.model import Beats, Record
from ece_core.series.by_beat import cleaned_for_nn, imposed_causes, intervals_in_gaps
from ece_core.series.selection import Selection
from ece_core.support.arrays import Bools, Floats, Ints, Labels
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.phrases import listed
from ece_core.support.tasks import report_progress
from ece_core.support.version import __version__
from ece_core.survey.findings import survey_of
from ece_core.survey.model import EXCLUDED
from ece_core.tables.model import CLASS, MISSING, Layout, Row, TableColumn
from ece_core.tables.reading import holds_a_table, open_table

_ROWS_A_STEP = 1024
_KEPT, _FALSE_BEAT, _JOINED = "kept", "false", "joined"  # in the column `nn`, besides the causes of removal
# A table holds a record's beats already if it has a row that agrees in all of these.
_IDENTITY = ("record", "hash", "lead", "beats_hash")


@dataclass(frozen=True)
class BeatRequest:
    """What to list of each record. None means the record's default."""

    lead: str | int | None = None
    annotator: str | None = None
    detector: str | None = None
    fit: bool = False
    classify: bool = False
    cleaning: str | None = None  # a strength adds what becomes of each interval in the nn series
    qtc: bool = False  # with `fit`

    def __post_init__(self) -> None:
        if self.annotator and self.detector:
            raise EceError("Beats come from an annotator or from the detector; choose one of the two.")
        if self.cleaning not in (None, *clean.STRENGTHS):
            raise unknown_choice("strength of cleaning", str(self.cleaning), clean.STRENGTHS)

    @classmethod
    def of_settings(cls, settings: Mapping[str, Any]) -> Self:
        """What all rows of a table have in common."""
        return cls(
            fit=bool(settings.get("fit")),
            classify=bool(settings.get("classify")),
            cleaning=settings.get("cleaning"),
            qtc=bool(settings.get("qtc")),
        )

    def of_row(self, provenance: Mapping[str, Any]) -> Self:
        """The request that gives a row's beats again, even if the record has gained annotations."""
        # The first release always took one lead.
        is_alone = provenance.get("lead_alone") or REVISIONS not in provenance
        lead = provenance.get("lead_number") if is_alone else None
        if provenance.get("beats") == DETECTED:
            return replace(
                self, lead=lead, annotator=None, detector=provenance.get("detector", DEFAULT_DETECTOR)
            )
        return replace(self, lead=lead, annotator=provenance.get("beats"), detector=None)

    @property
    def layout(self) -> Layout:
        columns = [
            TableColumn("record", "nominal", only="csv", key=True),
            TableColumn("sample", only="csv", key=True),
            TableColumn("label", "nominal", only="csv"),
            TableColumn("rr_ms"),
        ]
        if self.fit:
            columns += map(TableColumn, COLUMNS)
        if self.qtc:
            columns += map(TableColumn, QTC_COLUMNS)
        if self.classify:
            columns.append(TableColumn("predicted", "nominal", only="csv"))
        if self.cleaning:
            columns.append(TableColumn("nn", "nominal", only="csv"))
        if self.fit:
            columns.append(TableColumn(NOTES, "text", only="csv"))
        columns.append(TableColumn(CLASS, "nominal", only="arff"))
        settings = {"command": "beats", "fit": self.fit, "classify": self.classify}
        if self.qtc:
            settings["qtc"] = True
        return Layout(tuple(columns), {**settings, "cleaning": self.cleaning} if self.cleaning else settings)


@dataclass(frozen=True, eq=False)
class RecordBeats:
    """A record's beats, and the lead that they are measured in, if it has one."""

    record: Record
    lead: int | None
    beats: Beats
    request: BeatRequest

    @property
    def chosen_lead(self) -> int | None:
        """The lead in which beats are found and classified, or None for all."""
        return None if self.request.lead is None else self.lead

    @property
    def fs(self) -> float:
        """The rate at which `sample` counts: a lead's for detected beats, whose own ticks are finer."""
        is_ours = self.beats.origin in (DETECTED, EDITED_ANNOTATOR)
        leads = self.record.leads if self.lead is None else (self.record.leads[self.lead], *self.record.leads)
        rates = [lead.rate for lead in leads if is_ours and tick_rate(lead.rate) == self.beats.fs]
        return rates[0] if rates else self.beats.fs

    @property
    def provenance(self) -> dict[str, Any]:
        """What all of the record's rows have in common."""
        request = self.request
        detects = self.beats.origin == DETECTED or request.classify
        methods = {
            DETECTOR: detects,
            "lwm": request.fit,
            CLEANING: request.cleaning,
            SURVEY: request.cleaning,
        }
        known = {
            **lead_provenance(self.record, self.lead),
            "lead_alone": request.lead is not None or None,
            "fs": self.fs,
            "beats": self.beats.origin,
            "beats_hash": beats_digest(self.beats),
            "detector": request.detector,
            "version": __version__,
        }
        revisions = {name: current_revision(name) for name, applies in methods.items() if applies}
        return {name: value for name, value in known.items() if value not in (None, {})} | {
            REVISIONS: revisions
        }

    def measure(self) -> "BeatTable":
        """Do all the work that can fail, so that a table gets all of a record's rows or none."""
        record, lead, beats = self.record, self.lead, self.beats
        gaps = intervals_in_gaps(
            record, lead if lead is not None and record.leads[lead].is_ecg else None, beats
        )
        rr_ms = np.full(len(beats), np.nan)
        rr_ms[1:] = np.where(gaps, np.nan, np.diff(beats.samples) * 1000 / beats.fs)
        fits = None
        words: dict[str, Labels] = {}
        if lead is not None and len(beats):
            if self.request.fit:
                task = f"Fitting the beats of {record.title}"
                fits = fit_beats(record, lead, beats, task=task, lead_alone=self.chosen_lead is not None)
            if self.request.classify:
                words["predicted"] = (
                    classes_from(beats.probabilities)
                    if isinstance(beats, DetectedBeats)
                    else classify_beats(record, self.chosen_lead, beats)
                )
        if self.request.cleaning and len(beats):
            words["nn"] = self._nn_outcomes(self.request.cleaning, gaps)
        return BeatTable(self, self.provenance, beats.samples_at(self.fs), rr_ms.round(3), fits, words)

    def _nn_outcomes(self, strength: str, gaps: Bools) -> Labels:
        """For each beat, what the nn series does with the interval that it closes."""
        request, times = self.request, self.beats.times
        findings = survey_of(self.record, self.chosen_lead, request.annotator, request.detector).whole()
        barred = imposed_causes(times, gaps, [item for item in findings if item.state == EXCLUDED], findings)
        cleaned = cleaned_for_nn(self.beats, barred, Selection(cleaning=strength), findings)
        causes = cleaned.causes
        outcomes = np.full(len(times), MISSING, causes.dtype)
        outcomes[np.searchsorted(times, cleaned.times)] = np.where(cleaned.kept, _KEPT, causes)
        false = np.searchsorted(times, cleaned.false_beats)
        outcomes[false] = _FALSE_BEAT
        outcomes[false[outcomes[false + 1] == _KEPT] + 1] = _JOINED
        return outcomes


@dataclass(frozen=True, eq=False)
class BeatTable:
    """One record's part of the table."""

    of: RecordBeats
    provenance: Mapping[str, Any]
    samples: Ints
    rr_ms: Floats  # from the beat before
    fits: Fits | None
    words: Mapping[str, Labels]  # the columns `predicted` and `nn`, which ARFF has only in the provenance

    def rows(self) -> Iterator[Row]:
        count = len(self.rr_ms)
        for start in range(0, count, _ROWS_A_STEP):
            report_progress(start / count, f"Writing the beats of {self.of.record.title}")
            yield from self._rows(start, min(start + _ROWS_A_STEP, count))

    @cached_property
    def _corrected(self) -> dict[str, Floats]:
        return corrected_qt(self.fits.values["qt_ms"], self.rr_ms) if self.fits else {}

    def _rows(self, start: int, stop: int) -> Iterator[Row]:
        beats = self.of.beats
        arrays: dict[str, Any] = {"sample": self.samples, "label": beats.labels, "rr_ms": self.rr_ms}
        arrays |= self.fits.values if self.fits else {}
        if self.fits and self.of.request.qtc:
            arrays |= self._corrected
        arrays |= self.words
        is_labelled = beats.labelled and beats.origin != DETECTED  # a prediction is not a label to learn from
        cells = zip(*(array[start:stop].tolist() for array in arrays.values()), strict=True)
        for index, row in enumerate(cells, start):
            values = dict(zip(arrays, row, strict=True))
            label = values["label"] if is_labelled and values["label"] != MISSING else None
            reasons = self._reasons(index)
            provenance = {**self.provenance, **{name: values[name] for name in ("sample", *self.words)}}
            values |= {name: None for name in self.words if values[name] == MISSING}
            if reasons:
                provenance["reasons"] = reasons
            notes = " ".join(dict.fromkeys(reasons.values()))
            yield Row(
                {**values, "record": provenance["record"], "label": label, CLASS: label, NOTES: notes},
                provenance,
            )

    def _reasons(self, index: int) -> dict[str, str]:
        reasons = {}
        if np.isnan(self.rr_ms[index]):
            reasons["rr_ms"] = "The interval spans a gap in the signal." if index else "It is the first beat."
        if self.fits:
            reasons |= {name: f"{why[0].upper()}{why[1:]}." for name, why in self.fits.reasons(index).items()}
        if self.of.request.qtc and (why := reasons.get("qt_ms") or reasons.get("rr_ms")):
            reasons |= dict.fromkeys(QTC_COLUMNS, why)
        return reasons

    def notes(self) -> list[str]:
        """What a reader of the rows must know."""
        record, beats, where = self.of.record, self.of.beats, ""
        if beats.origin == DETECTED:
            leads = ecg_leads(record, self.of.chosen_lead, "")
            leads = leads[:1] if self.of.request.detector == "moving-average" else leads
            where = f" in lead{'s' * (len(leads) > 1)} {listed([record.leads[lead].name for lead in leads])}"
        if not len(beats):
            return [f"No beats were {f'detected{where}' if where else 'found'}, so it has no rows."]
        notes = [f"The beats were detected{where}, so they have no labels."] if where else []
        if gaps := np.count_nonzero(np.isnan(self.rr_ms[1:])):
            notes.append(f"{gaps} of {len(beats) - 1} intervals span a gap in the signal, and are left out.")
        if "nn" in self.words:
            outcomes = Counter(word for word in self.words["nn"].tolist() if word in clean.CAUSES)
            parts = [f"{count} {clean.CAUSES[cause]}" for cause, count in outcomes.most_common()]
            if parts:
                notes.append(
                    f"Cleaning removes {outcomes.total()} of {len(beats) - 1} intervals: {'; '.join(parts)}."
                )
        for reason, count in Counter(filter(None, self.fits.failures if self.fits else ())).items():
            notes.append(f"{count} of {len(beats)} beats could not be fitted: {reason}.")
        return notes


def choose_beats(record: Record, request: BeatRequest, beats: Beats | None = None) -> RecordBeats:
    """Find the lead, and the beats unless they are given, as are the app's unsaved edits."""
    lead = find_lead(record, request.lead) if record.leads or request.lead is not None else None
    if request.fit or request.classify:
        if lead is None:
            work = "Fitting" if request.fit else "Classifying"
            raise EceError(
                f"{work} beats needs a signal, and {record.title} has none. {record.no_signal_reason}".strip()
            )
        check_lead(record, lead)
    if beats is None:
        # Marks without any beat are an empty table, and no fault, unless another annotator has beats.
        named = request.annotator or (record.annotators[0] if record.annotators and lead is None else None)
        if named in record.annotators and not request.detector and not beat_annotators(record):
            beats = record.annotations(named).beats()
        else:
            beats = find_beats(
                record, None if request.lead is None else lead, request.annotator, request.detector
            )
    return RecordBeats(record, lead, beats, request)


def identity_of(provenance: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(str(provenance.get(name)) for name in _IDENTITY)


def held_beats(path: Path) -> set[tuple[str, ...]]:
    """The identity of each set of beats that a table holds."""
    if not holds_a_table(path):
        return set()
    with open_table(path) as table:
        return {identity_of(row.provenance) for row in table.rows()}
