"""The waves of each beat in one lead, against that patient's own conducted beat.

No input depends on gain, polarity or sampling rate, nor on where in the complex the mark sits.
"""

from dataclasses import dataclass

import numpy as np

from ece_core.beats.detect.leads import Segment
from ece_core.beats.filters import running_mean, running_quantile
from ece_core.beats.network import Array, Inputs, rectified
from ece_core.beats.pieces import columns_at
from ece_core.beats.templates import best_fit, dots, sliding, spread_over
from ece_core.support.arrays import Bools

_STEP = 0.008  # s between the points of a beat
_FIRST, _POINTS = -36, 96  # in steps from the complex's centre: -288 to 472 ms
_P = slice(1, 29)  # -280 to -64 ms
_LATE_P = slice(11, 30)  # -200 to -56 ms, clear of the last T wave at most rates
_QRS = slice(25, 50)  # -88 to 104 ms
_T = slice(50, 84)  # 112 to 376 ms
_CORE = 11  # steps on either side of the centre, by which beats are aligned
_SLACK = 3  # steps
_GROUP = 32  # beats that share a local template
_TINY = 1e-14


def _cosine_basis(part: slice, orders: range) -> Array:
    """Takes a beat to the slow components of one part. Leaving out the first two drops its level and tilt."""
    count = part.stop - part.start
    basis = np.zeros((len(orders), _POINTS), np.float32)
    basis[:, part] = np.cos(np.pi * np.outer(orders, np.arange(count) + 0.5) / count) * np.sqrt(2 / count)
    return basis


_QRS_BASIS, _T_BASIS = _cosine_basis(_QRS, range(1, 15)), _cosine_basis(_T, range(1, 8))
_P_BASIS, _LATE_P_BASIS = _cosine_basis(_P, range(2, 11)), _cosine_basis(_LATE_P, range(2, 8))
_HISS_BASIS = np.vstack([_cosine_basis(_T, range(10, 18)), _cosine_basis(_P, range(11, 16))])


@dataclass(frozen=True, eq=False)
class LeadInputs:
    """All arrays have a column for each beat."""

    ventricular: Inputs  # of the QRS complex and the T wave
    atrial: Inputs  # of the P wave
    ventricular_weight: Array  # how well this lead shows each
    atrial_weight: Array
    qrs: Array  # shapes with norm 1
    p_wave: Array


def ratio(values: Array, references: Array | float) -> Array:
    return np.log(((values + _TINY) / (references + _TINY)).clip(0.05, 20))


def shifted(values: Array, by: int) -> Array:
    """The value `by` beats later."""
    found, kept = np.empty_like(values), max(values.shape[-1] - abs(by), 0)
    if by > 0:
        found[..., :kept], found[..., kept:] = values[..., by:], values[..., -1:]
    else:
        found[..., -by:], found[..., :-by] = values[..., :kept], values[..., :1]
    return found


def _norms(columns: Array) -> Array:
    return np.sqrt(dots(columns, columns)) + _TINY


def mismatch(correlation: Array) -> Array:
    return np.log(1.003 - correlation)


def _cut(x: Array, centres: Array, step: float, first: int, points: int) -> Array:
    return columns_at(x, centres, step * np.arange(first, first + points, dtype=np.float64))


def _conducted_shape(slopes: Array, on_time: Array) -> Array:
    """The slope of the conducted complex: common, on time, and narrow. Ectopic beats may outnumber it."""
    sample = spread_over(np.arange(len(on_time)), 120)
    shapes, on_time = slopes.take(sample, axis=1), on_time[sample].astype(np.float32)
    shapes /= _norms(shapes)
    similarity = (shapes.T @ shapes).clip(0.01, 2) ** 2
    similarity *= similarity * similarity
    sharpness = similarity @ _norms(np.diff(shapes, axis=0)) / similarity.sum(axis=1)
    shape = shapes @ (similarity[((similarity @ on_time) * sharpness**2).argmax()] * on_time)
    return shape / (np.linalg.norm(shape) + _TINY)


def _aligned(segment: Segment, times: Array, on_time: Array) -> tuple[Array, Array]:
    """Each beat's waveform, placed where the conducted complex fits best, and its correlation with that."""
    x = segment.bands.waves
    centres, step = segment.bands.places(segment.samples(times)), _STEP * segment.bands.rate
    offsets = np.arange(-20, 20, dtype=np.float32)[:, None] + 0.5
    energy = np.square(np.diff(_cut(x, centres, step, -20, 41), axis=0))
    weights = np.maximum(1 - (offsets / 13) ** 2, 0)
    totals = np.hstack([offsets * weights, weights]).T @ energy
    moves = np.subtract(offsets, totals[0] / (totals[1] + _TINY))
    energy *= rectified(np.subtract(13**2, np.square(moves, out=moves), out=moves))
    moves = offsets[:, 0] @ energy / (energy.sum(axis=0) + _TINY)
    centres = centres + step * moves
    reach = _CORE + _SLACK + 1
    slopes = np.diff(_cut(x, centres, step, -reach, 2 * reach + 1), axis=0)
    shape = _conducted_shape(slopes[_SLACK + 1 : -_SLACK - 1], on_time)
    best, fraction = best_fit(sliding(shape, 2 * _SLACK + 3) @ slopes)
    beats = _cut(x, centres + step * (best - _SLACK - 1 + fraction), step, _FIRST, _POINTS)
    core = np.diff(beats[-_FIRST - _CORE : 1 - _FIRST + _CORE], axis=0)
    return beats, shape @ core / _norms(core)


def _group_means(columns: Array, weights: Array, reach: int) -> Array:
    """For each group of beats, the weighted mean of it and of `reach` groups on either side."""
    starts, weights = np.arange(0, len(weights), _GROUP), (weights + 1e-6).astype(np.float32)
    index = np.arange(len(starts))
    mixing = (np.abs(index - index[:, None]) <= reach) + np.float32(0.02 / len(starts))
    whole = starts[-1]
    groups = columns[:, :whole].reshape(len(columns), -1, _GROUP).transpose(1, 0, 2)
    sums = (groups @ weights[:whole].reshape(-1, _GROUP, 1))[:, :, 0]
    sums = np.vstack([sums, columns[:, whole:] @ weights[whole:]])
    return np.ascontiguousarray(sums.T) @ mixing / (np.add.reduceat(weights, starts) @ mixing)


def _departures(name: str, part: Array, usual: Array, size: Array) -> Inputs:
    """How a part of each beat differs from the usual one: in shape, in size, and against its neighbours."""
    distance, own, others = _norms(part - usual), _norms(part), _norms(usual)
    scatter = running_quantile(distance, 15, 0.3)
    return {
        f"{name}_mismatch": mismatch(dots(part, usual) / (own * others)),
        f"{name}_size": ratio(own, others),
        f"{name}_distance": ratio(distance, size),
        f"{name}_surprise": ratio(distance, scatter),
        f"{name}_clarity": np.log(np.clip(others / scatter, 0.1, 50)),
    }


def _form(beats: Array, size: Array, t_size: Array) -> Inputs:
    """What makes a complex look ventricular in anyone. The sizes are of its QRS complex and its T wave."""
    qrs, t_wave = beats[_QRS], beats[_T]
    steep = np.abs(np.diff(qrs, axis=0))
    half, steepness = len(steep) // 2, _norms(steep)
    rising, falling = steep[:half].max(axis=0), steep[half:].max(axis=0)
    moments = (np.arange(2 * half, dtype=np.float32) - half + 0.5) ** 2
    return {
        "width": ratio(np.sqrt(moments @ steep**2), 3 * steepness),
        "steepness": ratio(steepness, size / 2),
        "notching": ratio(steep.sum(axis=0), 5 * np.maximum(rising, falling)),
        "onset_steepness": ratio(rising, falling),
        "t_to_qrs": ratio(t_size, size / 2),
        "concordance": qrs.sum(axis=0) * t_wave.sum(axis=0) / (29 * _norms(qrs) * _norms(t_wave)),
    }


def _earlier_t_waves(usual: Array, group: Array, before: Array) -> Array:
    """What the last beat's T wave adds to the stretch of each beat's P wave."""
    end = min(round((min(0.46 * np.median(before) ** 0.5, 0.47)) / _STEP), _POINTS + _FIRST - 1) - _FIRST
    tails = np.zeros((usual.shape[1], 2 * _POINTS), np.float32)
    tails[:, :end] = (usual[:end] - usual[end]).T
    places = group * tails.shape[1] + np.clip(before / _STEP, 0, end)
    return _cut(tails.ravel(), places, 1.0, 0, _LATE_P.stop)


def describe_waves(
    segment: Segment, times: Array, before: Array, on_time: Array, is_valid: Bools
) -> LeadInputs:
    """`before` is the interval that each beat closes; `on_time` weighs it as a sinus beat, from 0 to 1."""
    beats, correlation = _aligned(segment, times, on_time * is_valid + 1e-3)
    group = np.arange(len(times)) // _GROUP
    qrs, t_wave = _QRS_BASIS @ beats, _T_BASIS @ beats
    sizes = _norms(qrs)
    best = np.partition(correlation, len(times) * 4 // 5)[len(times) * 4 // 5]
    conducted = np.clip(correlation / max(best, 0.1), 0.01, 1) ** 8 * is_valid
    conducted *= np.exp(-2 * ratio(sizes, (sizes @ conducted) / (conducted.sum() + _TINY)) ** 2)
    usual = _group_means(beats, conducted, 1)
    usual_qrs, usual_t = _QRS_BASIS @ usual, _T_BASIS @ usual
    size = _norms(usual_qrs)[group]
    hiss = _norms(_HISS_BASIS @ beats) / size
    form, usual_form = _form(beats, sizes, _norms(t_wave)), _form(usual, _norms(usual_qrs), _norms(usual_t))
    qrs_shapes = qrs / sizes
    ventricular = {
        **_departures("qrs", qrs, usual_qrs.take(group, axis=1), size / 4),
        **_departures("t", t_wave, usual_t.take(group, axis=1), size / 4),
        **form,
        **{f"{name}_change": form[name] - values[group] for name, values in usual_form.items()},
        "conducted_mismatch": mismatch(correlation),
        "hiss": ratio(hiss, 0.02),
        "qrs_to_previous": mismatch(dots(qrs_shapes, shifted(qrs_shapes, -1))),
        "qrs_to_next": mismatch(dots(qrs_shapes, shifted(qrs_shapes, 1))),
    }

    atria = beats[: _LATE_P.stop] - _earlier_t_waves(usual, group, before)
    p_wave, late_p = _P_BASIS[:, : len(atria)] @ atria, _LATE_P_BASIS[:, : len(atria)] @ atria
    sinus = conducted * on_time
    sinus_p, sinus_late_p = (_group_means(part, sinus, 2).take(group, axis=1) for part in (p_wave, late_p))
    p_shapes = late_p / _norms(late_p)
    p_correlation = dots(p_shapes, sinus_late_p) / _norms(sinus_late_p)
    atrial = {
        **_departures("p", p_wave, sinus_p, size / 20),
        **_departures("late_p", late_p, sinus_late_p, size / 20),
        "p_correlation": p_correlation,
        "p_strength": np.clip(dots(p_wave, sinus_p) / _norms(sinus_p) ** 2, -2, 3),
        "p_steadiness": _group_means(p_correlation[None], sinus, 0)[0, group],
        "p_correlation_near": running_mean(p_correlation, 4),
        "p_to_qrs": ratio(_norms(sinus_p), size / 10),
        "p_to_previous": mismatch(dots(p_shapes, shifted(p_shapes, -1))),
        "p_to_next": mismatch(dots(p_shapes, shifted(p_shapes, 1))),
    }
    # A lead counts for less where the beats around are unlike its usual one, or where it hisses.
    steadiness = running_quantile(ventricular["qrs_surprise"] - ventricular["qrs_clarity"], 2, 0.3)
    is_alive = is_valid * np.minimum(sizes / size, 0.05) * 20 + 1e-6
    ventricular_weight = is_alive / (np.exp(steadiness) + 2 * hiss + 0.08) ** 2
    p_noise = running_quantile(atrial["p_surprise"] - atrial["p_clarity"], 2, 0.3)
    atrial_weight = is_alive / (np.exp(p_noise) + 0.15) ** 2
    return LeadInputs(ventricular, atrial, ventricular_weight, atrial_weight, qrs_shapes, p_shapes)
