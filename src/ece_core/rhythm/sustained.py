"""Sustained ventricular rhythms in one minute of a record, by the trained model, each minute at most once."""

from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.filters import runs
from ece_core.records.model import Record
from ece_core.rhythm.context import Description, describe_lead
from ece_core.rhythm.screen import FLAT_FILL, fill, rough_band, suspect_seconds
from ece_core.rhythm.trace import Trace, read_trace
from ece_core.rhythm.trained import RhythmModel, score_seconds, ventricular_seconds
from ece_core.support.arrays import Floats, Ints
from ece_core.support.blas import one_blas_thread
from ece_core.support.tasks import muted_progress, single_threaded

BLOCK_S = 60
SCREEN_MARGIN_S = 4
_CONTEXT_S = 20  # on either side of the suspect seconds
_USUAL_BLOCK_S = 1800
_USUAL_S = 20
_PROBES = 12  # for the usual rhythm; the second sharpest is the middle of the sharpest quarter

_known: WeakKeyDictionary[Record, dict[Hashable, Any]] = WeakKeyDictionary()


def sustained_in_block(
    record: Record, leads: tuple[int, ...], block: int, watched: Ints, model: RhythmModel
) -> Floats:
    """Rows of start and end within a block of the fixed grid. Each readable lead has one vote.

    A rhythm is only found around the `watched` seconds, of the block and its `SCREEN_MARGIN_S`.
    """
    key = leads, block, watched.tobytes(), model
    found: Floats = _once(record, key, lambda: _judge_block(record, leads, block, watched, model))
    return found


def _once(record: Record, key: Hashable, make: Callable[[], Any]) -> Any:
    known = _known.setdefault(record, {})
    if key not in known:
        known[key] = make()
    return known[key]


def _whole_seconds(record: Record, lead: int) -> int:
    return int(record.leads[lead].length / record.leads[lead].rate)


@one_blas_thread
def _judge_block(
    record: Record, leads: tuple[int, ...], block: int, watched: Ints, model: RhythmModel
) -> Floats:
    length = min(_whole_seconds(record, lead) for lead in leads)
    start, stop = block * BLOCK_S, min((block + 1) * BLOCK_S, length)
    if stop <= start or not len(watched := watched[watched < length]):
        return np.empty((0, 2))
    first, last = max(0, int(watched[0]) // 2 * 2 - 6), min(length, int(watched[-1]) + 6)
    bands = [rough_band(record, lead, first, last) for lead in leads]
    suspects = first + suspect_seconds(bands, watched - first, model.network)
    if not len(suspects):
        return np.empty((0, 2))
    first, last = max(0, int(suspects.min()) - _CONTEXT_S), min(length, int(suspects.max()) + _CONTEXT_S)
    scores, readable = [], []
    with muted_progress(), single_threaded():
        for lead in leads:
            trace = _trace(record, lead, first, last)
            usual = _usual(record, lead, start // _USUAL_BLOCK_S)
            description = describe_lead(trace, usual)
            scores.append(score_seconds(model, trace, description)[: last - first])
            readable.append(description.readable[: last - first])
    found = np.clip(first + runs(ventricular_seconds(np.array(scores), np.array(readable))), start, stop)
    return found[found[:, 1] > found[:, 0]].astype(float)


def _trace(record: Record, lead: int, first: int, last: int) -> Trace:
    fs = record.leads[lead].rate
    origin = int(first * fs)
    length = int(np.ceil((last - first) * fs))
    return read_trace(lambda start, stop: record.read(lead, origin + start, origin + stop), length, fs)


def _usual(record: Record, lead: int, block: int) -> Description:
    """A stretch with sharp beats from a half hour, to stand for the lead's usual rhythm."""

    def describe() -> Description:
        length = _whole_seconds(record, lead)
        end, seconds = min((block + 1) * _USUAL_BLOCK_S, length), min(_USUAL_S, length)
        firsts = np.linspace(max(end - _USUAL_BLOCK_S, 0), end - seconds, _PROBES).astype(int).tolist()
        fills = (fill(rough_band(record, lead, first, first + seconds)) for first in firsts)
        blur = [np.where(values > FLAT_FILL, values, 1.0).mean() for values in fills]  # flat is not sharp
        first = firsts[np.argsort(blur, kind="stable")[1]]
        return describe_lead(_trace(record, lead, first, first + seconds))

    usual: Description = _once(record, ("usual", lead, block), describe)
    return usual
