"""Whether a record's marks or beats have been corrected since a row was made of it."""

import hashlib
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.source import find_beats
from ece_core.records.model import Beats, Record
from ece_core.survey.marks import marks_as_json, read_marks
from ece_core.tables.model import json_line

_digests: WeakKeyDictionary[Beats, str] = WeakKeyDictionary()


def beats_digest(beats: Beats) -> str:
    if beats not in _digests:
        digest = hashlib.blake2b(f"{beats.fs:.9g}".encode(), digest_size=8)
        digest.update(np.ascontiguousarray(beats.samples, dtype="<i8").tobytes())
        digest.update(beats.labels.astype("<U1").tobytes())
        _digests[beats] = digest.hexdigest()
    return _digests[beats]


def marks_digest(record: Record) -> str | None:
    """Of the user's marks. None where there are none."""
    marks = read_marks(record)
    return (
        hashlib.blake2b(json_line(marks_as_json(marks)).encode(), digest_size=8).hexdigest()
        if marks
        else None
    )


def was_corrected(record: Record, known: Mapping[str, Any]) -> bool:
    """`known` is the provenance of a window."""
    if known.get("marks_hash") != marks_digest(record):
        return True
    origin = known.get("beats")
    return origin not in (None, "detected") and known.get("beats_hash") != beats_digest(
        find_beats(record, None, origin)
    )
