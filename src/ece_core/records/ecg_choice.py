"""Which leads are the ECG, where their names do not settle it: those that hold heartbeats."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ece_core.records.leads import StatedLead, is_plain_ecg_name, may_be_ecg
from ece_core.records.model import Record
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.phrases import listed

_STRETCH = 10.0  # s, of which three are looked at
_FRAME = 2.0  # s; each holds a beat
_LOWEST_RATE = 50.0
_MOST_JUDGED = 80  # leads
_PEAK_OVER_MEDIAN = 7.0
_SHARPNESS = 0.12
_STEEPEST = 0.93  # of the whole height, in one sample
_LEAST_CORRELATION = 0.7


def _smoothed(values: Floats, width: int) -> Floats:
    return np.convolve(values, np.ones(max(width, 1)) / max(width, 1), "same")


def holds_beats(values: Floats, fs: float) -> bool:
    """Whether narrow peaks of one shape recur, as QRS complexes do.

    Breathing and the pulse are not narrow, noise and muscle have no one shape, and a trigger has no slopes.
    """
    known, frame, half = values[np.isfinite(values)], round(_FRAME * fs), round(0.1 * fs)
    if fs < _LOWEST_RATE or len(known) < frame + 2 * half:
        return False
    steps = np.diff(known)
    usual = np.median(steps)
    equal_steps = np.mean(np.isclose(steps, usual, rtol=1e-6, atol=0))
    if equal_steps > (0.6 if usual else 0.97):  # a counter, or a trigger
        return False
    known = known - np.median(known)
    smooth = _smoothed(known, round(0.02 * fs))  # without the hum
    narrow = smooth - _smoothed(smooth, round(0.03 * fs) * 2 + 1)
    frames = (len(known) - 2 * half) // frame
    by_frame, heights = (
        part[half:][: frames * frame].reshape(frames, frame) for part in (np.abs(narrow), smooth)
    )
    peaks = by_frame.max(axis=1)
    is_peaked = peaks > _PEAK_OVER_MEDIAN * np.median(by_frame, axis=1)
    is_narrow = peaks > _SHARPNESS * np.ptp(heights, axis=1)
    edges, spans = (part[: frames * frame].reshape(frames, frame) for part in (np.abs(steps), known))
    has_slopes = edges.max(axis=1) < _STEEPEST * np.ptp(spans, axis=1)
    if np.mean(is_peaked & is_narrow & has_slopes) <= 0.5:
        return False
    places = by_frame.argmax(axis=1) + frame * np.arange(frames)
    shapes = narrow[places[:, None] + np.arange(2 * half + 1)]
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
    closest = (shapes @ shapes.T - np.eye(frames)).max(axis=1)
    return frames < 3 or bool(np.median(closest) > _LEAST_CORRELATION)


def stretch_starts(length: int, fs: float) -> tuple[list[int], int]:
    """Where the stretches that are judged begin, and their length."""
    size = round(_STRETCH * fs)
    return sorted({max(round(share * (length - size)), 0) for share in (0.1, 0.5, 0.9)}), size


def _stretches(record: Record, index: int) -> list[Floats]:
    lead = record.leads[index]
    starts, size = stretch_starts(lead.length, lead.rate)
    with suppress(EceError, OSError):  # damage is named when the samples are asked for
        return [record.read(index, start, start + min(size, 200_000)) for start in starts]
    return []


def _beats_in(record: Record, index: int) -> bool:
    found = [holds_beats(values, record.leads[index].rate) for values in _stretches(record, index)]
    return 2 * sum(found) >= len(found) > 0


def _is_flat(record: Record, index: int) -> bool:
    return not any(len(known := v[np.isfinite(v)]) and np.ptp(known) for v in _stretches(record, index))


def choose_ecg(record: Record, stated: Sequence[StatedLead], trusts_names: bool = False) -> None:
    """Correct `is_ecg` by the samples, and leave a doubt where they do not settle it either.

    With `trusts_names`, no sample is read if a lead is plainly called an ECG.
    """
    leads = record.leads
    timed = [index for index, lead in enumerate(leads) if lead.fs and lead.length]
    if len(timed) < 2:
        return
    called = [index for index in timed if leads[index].is_ecg]
    named = [index for index in called if stated[index].is_ecg or is_plain_ecg_name(leads[index].name)]
    if named and trusts_names:
        return
    first_alive = next((index for index in named if not _is_flat(record, index)), None)
    alive = [] if first_alive is None else [index for index in named if index >= first_alive]
    doubtful = [index for index in called if index not in named]
    if not alive:
        doubtful += [index for index in timed if index not in called and may_be_ecg(stated[index])]
    chosen = sorted([*alive, *(index for index in doubtful[:_MOST_JUDGED] if _beats_in(record, index))])
    likeliest = list(dict.fromkeys([*doubtful, *timed]))[:_MOST_JUDGED]
    if chosen:
        record.leads = tuple(replace(lead, is_ecg=index in chosen) for index, lead in enumerate(leads))
        if chosen[0] in alive and not stated[chosen[0]].is_ecg and not _beats_in(record, chosen[0]):
            rivals = (index for index in timed[:_MOST_JUDGED] if stated[index].is_ecg is None)
            if (rival := next((index for index in rivals if _beats_in(record, index)), None)) is not None:
                record.lead_doubt = (
                    f"{leads[chosen[0]].name} of {record.title} shows no clear heartbeats, and "
                    f"{leads[rival].name} does; to take that, give --lead {rival}."
                )
        if chosen[0] != (called or timed)[0]:
            record.inferred["ECG"] = f"{leads[chosen[0]].name}, which holds heartbeats"
    elif named and (moving := [index for index in likeliest if not _is_flat(record, index)]):
        record.lead_doubt = (
            f"{leads[named[0]].name} of {record.title} is flat or empty; if another lead holds the ECG, "
            f"give it with --lead, such as {moving[0]}."
        )
    elif not named:
        choices = listed([f"{leads[index].name} ({index})" for index in timed])
        record.lead_doubt = (
            f"No lead of {record.title} is named as an ECG or shows clear heartbeats; check that the one "
            f"taken is right, or give --lead with one of {choices}."
        )
