"""Reading a lead around its beats in pieces of bounded size."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ece_core.beats.network import Array
from ece_core.records.model import Record
from ece_core.support.arrays import Float32s, Floats, Ints
from ece_core.support.jit import kernel
from ece_core.support.lanes import lane_kernel, lanes, select
from ece_core.support.tasks import report_progress

_BLOCK = 1800.0  # s
MARGIN = 60.0  # s, read on both sides of a block
LONGEST_PIECE = 2000.0  # s
_SETTLING = 5.0  # s, for the filters to settle


def block_edges(record: Record, leads: tuple[int, ...], slowing: float) -> Floats:
    """The fixed grid on which beats are found and classified, in seconds of the slow playback."""
    seconds = slowing * max(record.leads[lead].length / record.leads[lead].rate for lead in leads)
    return np.r_[np.arange(max(round(seconds / _BLOCK), 1)) * _BLOCK, seconds]  # the last takes the rest


def read_around(record: Record, lead: int, samples: Ints, task: str) -> Iterator[tuple[slice, Floats, Ints]]:
    """Yield (which beats, a piece of the lead, their places in it). Beats outside the lead are left out."""
    fs, length = record.leads[lead].rate, record.leads[lead].length
    edges = np.searchsorted(samples, np.linspace(0, length, 2 + int(length / (LONGEST_PIECE * fs))))
    margin = round(_SETTLING * fs)
    for first, stop in pairwise(edges.tolist()):
        report_progress(first / max(len(samples), 1), task)
        if stop > first:
            start = max(int(samples[first]) - margin, 0)
            x = record.read(lead, start, int(samples[stop - 1]) + margin)
            inside = first + int(np.searchsorted(samples[first:stop], start + len(x)))
            if inside > first:
                yield (
                    slice(first, inside),
                    np.require(x, np.float64, ["C", "W"]),
                    samples[first:inside] - start,
                )


def windows(x: Array, centres: Ints, offsets: Ints) -> Array:
    """A row of `x` at `offsets` from each centre. The end values stand for what lies outside."""
    return x.take(centres[:, None] + offsets, mode="clip")


def rows_from(x: Array, starts: Ints, width: int) -> Array:
    """The same for `width` neighbouring samples from each start, and many times as fast."""
    last = len(x) - width
    if last < 0:
        return windows(x, starts, np.arange(width))
    inside = np.minimum(np.maximum(starts, 0), last)
    rows: Array = np.ndarray((last + 1, width), x.dtype, np.ascontiguousarray(x), 0, 2 * (x.itemsize,))[
        inside
    ]
    if len(outside := np.flatnonzero(inside != starts)):
        rows[outside] = windows(x, starts[outside], np.arange(width))
    return rows


def columns_from(x: Float32s, starts: Ints, width: int) -> Float32s:
    """The same with a column for each start."""
    last = len(x) - width
    if last < 0:
        return np.ascontiguousarray(windows(x, starts, np.arange(width)).T)
    inside, columns = np.minimum(np.maximum(starts, 0), last), np.empty((width, len(starts)), np.float32)
    _gather(x, inside.view(np.uint64), columns)
    if len(outside := np.flatnonzero(inside != starts)):
        columns[:, outside] = windows(x, starts[outside], np.arange(width)).T
    return columns


def _gather_in_numpy(x: Float32s, starts: Array, out: Float32s) -> None:
    out[:] = rows_from(x, starts.view(np.int64), len(out)).T


@kernel(twin=_gather_in_numpy)
def _gather(x: Float32s, starts: Array, out: Float32s) -> None:
    last = len(starts) - 1
    for a in range(0, len(starts), 4):  # four at a time take half as long
        b, c, d = np.uint64(min(a + 1, last)), np.uint64(min(a + 2, last)), np.uint64(min(a + 3, last))
        firsts = starts[a], starts[b], starts[c], starts[d]
        for row in range(np.uint64(len(out))):
            values = x[firsts[0] + row], x[firsts[1] + row], x[firsts[2] + row], x[firsts[3] + row]
            out[row, a], out[row, b], out[row, c], out[row, d] = values


def columns_at(x: Float32s, centres: Floats, offsets: Floats) -> Float32s:
    """A column of `x` at rising `offsets` from each centre. Both may lie between samples."""
    whole_centres, whole_offsets = np.floor(centres), np.floor(offsets)
    first = int(whole_offsets[0])
    samples = columns_from(
        x, whole_centres.astype(np.int64) + (first - 1), int(whole_offsets[-1]) - first + 5
    )
    found = np.empty((len(offsets), len(centres)), np.float32)
    _interpolate(
        samples,
        (centres - whole_centres).astype(np.float32),
        whole_offsets.astype(np.int64) - first,
        (offsets - whole_offsets).astype(np.float32),
        found,
    )
    return found


@lane_kernel
def _interpolate(samples: Float32s, shifts: Float32s, rows: Ints, fractions: Float32s, out: Float32s) -> None:
    """By Catmull and Rom's cubic, at `rows + 1 + fractions + shifts` in each column."""
    half, one, three = np.float32(0.5), np.float32(1), np.float32(3)
    for point in range(len(rows)):
        near, fraction, found = samples[rows[point] :], fractions[point], out[point]
        for i in lanes(len(shifts)):
            t = shifts[i] + fraction
            is_past = t >= one
            t = select(is_past, t - one, t)
            a, b = select(is_past, near[1, i], near[0, i]), select(is_past, near[2, i], near[1, i])
            c, d = select(is_past, near[3, i], near[2, i]), select(is_past, near[4, i], near[3, i])
            twist = three * (b - c) + d - a
            found[i] = b + half * t * (c - a + t * (a - b - b + c - twist + t * twist))
