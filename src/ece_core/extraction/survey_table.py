"""The table of findings, a row each, that `ece survey` and the app write."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ece_core.beats.source import DETECTOR_REVISION, DETECTORS
from ece_core.extraction.provenance.corrections import beats_digest
from ece_core.extraction.rows import lead_provenance
from ece_core.records.model import Record
from ece_core.rhythm import REVISION as RHYTHM_REVISION
from ece_core.support.version import __version__
from ece_core.survey.findings import Survey, survey_of
from ece_core.survey.marks import marks_as_json
from ece_core.survey.model import REVISION, SOURCES, STATES
from ece_core.tables.model import Cell, Layout, Row, TableColumn
from ece_core.tables.reading import holds_a_table, open_table
from ece_core.tables.writing import append_rows, check_appendable, write_table

COMMAND = "survey"
LAYOUT = Layout(
    (
        TableColumn("record", "nominal", key=True),
        TableColumn("start_s", key=True),
        TableColumn("end_s"),
        TableColumn("state", "nominal", choices=STATES),
        TableColumn("source", "nominal", choices=SOURCES),
    ),
    {"command": COMMAND},
)
_DECIMALS = 3


def survey_provenance(survey: Survey) -> dict[str, Any]:
    """What all of a record's rows have in common."""
    beats = survey.beats()
    is_detected = beats.origin == "detected"
    revisions = {"survey": REVISION, "rhythm": RHYTHM_REVISION}
    known = {
        **lead_provenance(survey.record, survey.lead),
        "beats": beats.origin,
        "beats_hash": beats_digest(beats),
        "detector": survey.detector or (DETECTORS[0] if is_detected else None),
        "own_marks": survey.detector is None,
        "rhythm_annotator": survey.rhythm_annotator,
        "marks": marks_as_json(survey.marks) or None,
        "revisions": revisions | ({"detector": DETECTOR_REVISION} if is_detected else {}),
        "version": __version__,
    }
    return {name: value for name, value in known.items() if value not in (None, {})}


def survey_rows(survey: Survey) -> list[Row]:
    survey.require_beats()
    findings, provenance, rows = survey.whole(), survey_provenance(survey), []
    for item in findings:
        start, end = round(item.start, _DECIMALS), round(item.end, _DECIMALS)
        if end > start:
            values: dict[str, Cell] = {
                "start_s": start,
                "end_s": end,
                "state": item.state,
                "source": item.source,
            }
            rows.append(Row({"record": provenance["record"], **values}, provenance))
    return rows


def survey_again(record: Record, provenance: Mapping[str, Any]) -> Survey:
    """The survey that a row came from, with the marks as they are now."""
    beats = provenance.get("beats")
    detector = None if provenance.get("own_marks") else provenance.get("detector")
    annotator = None if detector or beats == "detected" else beats
    return survey_of(
        record, provenance.get("lead_number"), annotator, detector, provenance.get("rhythm_annotator")
    )


def store_rows(path: Path, rows: Sequence[Row]) -> int:
    """Add rows to a table, in place of those that it has of the same recordings. Returns how many those were.

    A record's rows cover it once, so a second survey of it cannot stand beside the first.
    """

    def recording(row: Row) -> tuple[object, object]:
        return row.provenance.get("record"), row.provenance.get("hash")

    check_appendable(path, LAYOUT)
    earlier: list[Row] = []
    if holds_a_table(path):
        with open_table(path) as table:
            earlier = list(table.rows())
    surveyed = set(map(recording, rows))
    kept = [row for row in earlier if recording(row) not in surveyed]
    if len(kept) == len(earlier):
        append_rows(path, LAYOUT, rows)
    else:
        write_table(path, LAYOUT, [*kept, *rows])
    return len(earlier) - len(kept)
