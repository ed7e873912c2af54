"""Where a lead holds no signal: invalid samples and dead flat stretches."""

from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.filters import runs
from ece_core.beats.pieces import rows_from
from ece_core.records.model import Record
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.tasks import checkpoint

_BLOCK = 0.125  # s
_FLAT_BLOCKS = 7  # any flat second holds so many whole blocks
_FLICKER_STEPS = 2.5  # a dead lead may flicker by a step of its converter either way,
_FLICKER_MV = 0.0125  # if that is too little to be a signal
_PIECE = 1 << 20  # samples, read at once

_found: WeakKeyDictionary[Record, dict[int, tuple[Ints, Ints]]] = WeakKeyDictionary()


def _flat_runs(x: Floats, block: int) -> Ints:
    if len(x) < block * _FLAT_BLOCKS:
        return np.empty((0, 2), np.int64)
    # The first sample of each block rules out nearly all of a living lead.
    firsts = x[::block].copy()
    spread = np.array(
        [firsts[first : len(firsts) - _FLAT_BLOCKS + 1 + first] for first in range(_FLAT_BLOCKS)]
    )
    with np.errstate(invalid="ignore"):
        spans = np.ptp(spread, axis=0)
        suspects = np.flatnonzero(spans <= _FLICKER_MV)
        spans[suspects] = np.ptp(rows_from(x, suspects * block, block * _FLAT_BLOCKS), axis=1)
    flat = spans <= _FLICKER_MV
    if flat.any():
        steps = np.abs(np.diff(x))
        flat &= spans <= _FLICKER_STEPS * steps.min(where=steps > 0, initial=np.inf)
    return (runs(flat) + np.array([0, _FLAT_BLOCKS - 1])) * block


def _gap_runs(x: Floats, fs: float) -> Ints:
    flat, is_valid = _flat_runs(x, max(2, round(_BLOCK * fs))), np.isfinite(x)
    return flat if is_valid.all() else np.concatenate([runs(~is_valid), flat])


def _touches(starts: Ints, stops: Ints, first: Ints | Floats, last: Ints | Floats) -> Bools:
    return np.searchsorted(starts, last, side="right") > np.searchsorted(stops, first, side="right")


def crosses_gap(x: Floats, fs: float, times: Floats) -> Bools:
    """For each interval between `times`, counted from the start of `x`, whether it holds a gap."""
    starts, stops = np.sort(_gap_runs(x, fs), axis=0).T
    return _touches(starts, stops, times[:-1] * fs, times[1:] * fs) | (times[1:] * fs > len(x))


def find_gaps(record: Record, lead: int) -> tuple[Ints, Ints]:
    """The first samples of a lead's gaps and the samples after them, both rising. Gaps may overlap."""
    known = _found.setdefault(record, {})
    if lead not in known:
        block = max(2, round(_BLOCK * record.leads[lead].rate))
        found = [np.empty((0, 2), np.int64)]
        for start in range(0, record.leads[lead].length, _PIECE):
            checkpoint()
            x = record.read(lead, start, start + _PIECE + block * (_FLAT_BLOCKS + 1))
            found.append(start + _gap_runs(x, record.leads[lead].rate))
        runs = np.concatenate(found)
        known[lead] = np.sort(runs[:, 0]), np.sort(runs[:, 1])
    return known[lead]


def touches_gap(record: Record, lead: int, first: Ints, last: Ints) -> Bools:
    """For each stretch of samples `first` to `last`, whether any of them lies in a gap."""
    return _touches(*find_gaps(record, lead), first, last)
