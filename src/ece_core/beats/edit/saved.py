"""Saved beat edits: a WFDB annotation file of their own, beside the record or in the user's data folder."""

import hashlib
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ece_core.records.annotation_files import read_annotations, write_annotations
from ece_core.records.lookup import EDITED_ANNOTATOR
from ece_core.records.model import Annotations, Beats, Record
from ece_core.support.errors import EceError
from ece_core.support.files import write_atomically
from ece_core.support.folders import data_folder

_VERSION = 1
_SUFFIX = f".{EDITED_ANNOTATOR}"
# A comment at sample 0. It must not start with "## ", at which wfdb.rdann would hang.
_STAMP = "ECE Workbench beat edits, format "
_GAP_NOTE = "a gap ends here"  # a comment at the first beat after it


def private_path(record: Record, suffix: str) -> Path:
    """A file for this record in the user's data folder."""
    hints = record.hints
    identity = f"{record.source}|{hints.kind}|{hints.fs and float(hints.fs)}|{hints.units}"
    digest = hashlib.sha256(identity.encode(errors="backslashreplace")).hexdigest()[:16]
    name = re.sub(r"[^A-Za-z0-9-]", "_", record.name)[:60]
    return Path(data_folder(), "beat-edits", f"{name}-{digest}{suffix}")


def places(record: Record, suffix: str = _SUFFIX) -> list[Path]:
    """Where a file that belongs to the record may be, the preferred place first."""
    source, private = Path(record.source), private_path(record, suffix)
    if not source.is_absolute():  # an example
        return [private]
    # As in WFDB, 100.hea has 100.ece and night.edf has night.edf.ece.
    stem = source.stem if source.suffix.lower() == ".hea" else source.name
    return [source.with_name(stem + suffix), private]


def newest(record: Record, suffix: str) -> Path | None:
    """The newest file at the record's `places`."""
    present = [path for path in places(record, suffix) if path.is_file()]
    return max(present, key=lambda path: path.stat().st_mtime_ns, default=None)


def save_at_first_place(record: Record, suffix: str, write: Callable[[Path], None]) -> Path:
    """Write beside the record, or in the user's data folder where that fails."""
    *beside, private = places(record, suffix)
    for path in beside:
        try:
            write(path)
        except OSError:
            continue
        with suppress(OSError):
            private.unlink()  # superseded
        return path
    private.parent.mkdir(parents=True, exist_ok=True)
    write(private)
    return private


def file_state(path: Path | None) -> Hashable:
    """Changes when the file does."""
    status = path.stat() if path else None
    return status and (path, status.st_mtime_ns, status.st_size, status.st_ino)


def find_edited(record: Record) -> Path | None:
    """The record's newest file of saved edits."""
    return newest(record, _SUFFIX)


def read_edited(path: Path, record: Record) -> Annotations:
    marks = read_annotations(path, record.leads[0].fs if record.leads else None, EDITED_ANNOTATOR)
    stamp = re.match(_STAMP + r"(\d+)", marks.notes.get(0, ""))
    if stamp is None:
        return marks
    if int(stamp[1]) > _VERSION:
        raise EceError(
            f"{path} has format {stamp[1]} of beat edits, and this release reads up to {_VERSION}; "
            "update ECE Workbench."
        )
    ends_gap = [index for index, note in marks.notes.items() if note == _GAP_NOTE]
    kept = np.delete(np.arange(len(marks.samples)), [0, *ends_gap])
    notes = {
        int(np.searchsorted(kept, i)): note for i, note in marks.notes.items() if i and note != _GAP_NOTE
    }
    subtypes = None if marks.subtypes is None else marks.subtypes[kept]
    saved = Annotations(
        EDITED_ANNOTATOR, marks.samples[kept], marks.fs, marks.symbols[kept], notes, marks.labelled, subtypes
    )
    return (
        replace(saved, gaps=np.isin(saved.beats().samples[1:], marks.samples[ends_gap]))
        if ends_gap
        else saved
    )


def _with_other_marks(beats: Beats, source: Annotations) -> Annotations:
    """The stamp, the beats, and the source's other marks. A beat that kept its place keeps its note."""
    ticks = np.rint(source.samples * (beats.fs / source.fs)).astype(np.int64)
    others = np.flatnonzero(~source.is_beat)
    gap_ends = beats.samples[:0] if beats.gaps is None else beats.samples[1:][beats.gaps]
    samples = np.concatenate([[0], ticks[others], beats.samples, gap_ends]).astype(np.int64)
    symbols = np.concatenate([['"'], source.symbols[others], beats.labels, np.full(len(gap_ends), '"')])
    subtypes = np.zeros(len(samples), np.int64)
    if source.subtypes is not None:
        subtypes[1 : 1 + len(others)] = source.subtypes[others]
    unsorted = dict(zip(others.tolist(), range(1, len(others) + 1), strict=True))
    notes = {0: f"{_STAMP}{_VERSION}"} | dict.fromkeys(
        range(len(samples) - len(gap_ends), len(samples)), _GAP_NOTE
    )
    for index, note in source.notes.items():
        at = int(np.searchsorted(beats.samples, ticks[index]))
        if index in unsorted:
            notes[unsorted[index]] = note
        elif ticks[index] in beats.samples[at : at + 1]:
            notes[1 + len(others) + at] = note
    order = np.argsort(samples, kind="stable")
    place = np.argsort(order)
    notes = {int(place[index]): note for index, note in notes.items()}
    return Annotations(
        EDITED_ANNOTATOR, samples[order], beats.fs, symbols[order], notes, beats.labelled, subtypes[order]
    )


def write_edited(record: Record, beats: Beats) -> Path:
    """Save the beats with the other marks of the file that they came from, and return the new file."""
    source = Annotations(beats.origin, beats.samples[:0], beats.fs, beats.labels[:0])
    if earlier := find_edited(record):
        saved = read_edited(earlier, record)  # also keeps a newer release's file from being overwritten
        if beats.origin == EDITED_ANNOTATOR:
            source = saved
        else:  # these beats do not build on the earlier edits, which may have taken hours
            backup = private_path(record, f".earlier{_SUFFIX}")
            backup.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(backup, earlier.read_bytes())
    if beats.origin not in (EDITED_ANNOTATOR, "detected"):
        with suppress(EceError, OSError):  # the edits matter more than a source that has gone
            source = record.annotations(beats.origin)
    marks = _with_other_marks(beats, source)
    return save_at_first_place(record, _SUFFIX, lambda path: write_annotations(path, marks))
