"""Episodes as a table and as WFDB rhythm annotations. Each replaces only an earlier file of its own kind."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from ece_core.beats.source import DETECTOR_REVISION
from ece_core.records.annotation_files import read_annotations, write_annotations
from ece_core.records.model import Annotations
from ece_core.rhythm import REVISION
from ece_core.rhythm.analysis import RhythmAnalysis
from ece_core.rhythm.episodes import MEANINGS
from ece_core.support.errors import EceError
from ece_core.support.version import __version__
from ece_core.tables.model import Layout, Row, TableColumn, form_of
from ece_core.tables.reading import holds_a_table, open_table
from ece_core.tables.writing import write_table

ANNOTATOR = "rhy"  # the extension to suggest
_COLUMNS = (
    TableColumn("start_s", key=True),
    TableColumn("end_s"),
    TableColumn("rhythm", "nominal", choices=tuple(MEANINGS)),
)
_SIGNATURE = "ece 1: rhythms found by"


def episode_table(analysis: RhythmAnalysis) -> tuple[Layout, list[Row]]:
    record = analysis.record
    settings: dict[str, object] = {"command": "rhythm", "method": analysis.method}
    if analysis.method == "published":
        settings["thresholds"] = asdict(analysis.thresholds)
    provenance = {
        "record": record.title,
        "source": record.source,
        "hash": record.content_hash(),
        "hints": {name: value for name, value in asdict(record.hints).items() if value is not None},
        "lead": record.leads[analysis.lead].name,
        "lead_number": analysis.lead,
        "version": __version__,
    }
    if analysis.method == "trained":  # the published method has had no correction
        provenance["revisions"] = {"rhythm": REVISION, "detector": DETECTOR_REVISION}
    rows = [
        Row({"start_s": episode.start, "end_s": episode.end, "rhythm": episode.rhythm}, provenance)
        for episode in analysis.episodes
    ]
    return Layout(_COLUMNS, settings), rows


def check_table_path(path: Path) -> None:
    """Refuse a name that is not a table's, or a file that holds anything but episodes."""
    form_of(path)
    if not holds_a_table(path):
        return
    try:
        with open_table(path) as table:
            names = [column.name for column in table.head.columns]
    except EceError:
        names = []
    if names != [column.name for column in _COLUMNS]:
        raise EceError(f"{path} holds something other than episodes, and would be lost; choose another name.")


def export_table(analysis: RhythmAnalysis, path: Path) -> None:
    """Write the episodes as CSV or ARFF, by the name's ending."""
    check_table_path(path)
    write_table(path, *episode_table(analysis))


def check_annotation_path(path: Path) -> None:
    """Refuse a name without an annotator, or any file that `export_annotations` did not write."""
    if not path.suffix:
        raise EceError(f"An annotation file's name needs an extension, as in {path.name}.{ANNOTATOR}.")
    if not path.exists():
        return
    try:
        is_ours = read_annotations(path).notes.get(0, "").startswith(_SIGNATURE)
    except EceError:
        is_ours = False
    if not is_ours:
        raise EceError(
            f"{path} is not an earlier export of episodes, and would be lost; choose another name."
        )


def export_annotations(analysis: RhythmAnalysis, path: Path) -> None:
    """Write a comment that names the method, then a rhythm mark such as `(VF` at each episode's start."""
    check_annotation_path(path)
    lead = analysis.record.leads[analysis.lead]
    starts = [0.0, *(episode.start for episode in analysis.episodes)]
    symbols = np.array(['"'] + ["+"] * len(analysis.episodes))
    notes = [f"{_SIGNATURE} the {analysis.method} method", *(f"({item.rhythm}" for item in analysis.episodes)]
    samples = np.rint(np.array(starts) * lead.rate).astype(np.int64)
    marks = Annotations(path.suffix[1:], samples, lead.rate, symbols, dict(enumerate(notes)), labelled=False)
    write_annotations(path, marks)
