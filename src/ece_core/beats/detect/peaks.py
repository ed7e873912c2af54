"""Pan and Tompkins's front end, and what can be said of each peak that it gives.

Every input of the network is a ratio or a cosine, so neither gain nor polarity matters, and each looks both
ways in time.
"""

from dataclasses import dataclass

import numpy as np

from ece_core.beats.detect.bands import Bands
from ece_core.beats.filters import running_quantile
from ece_core.beats.network import Array, Inputs
from ece_core.beats.pieces import columns_from, rows_from
from ece_core.beats.templates import best_fit, dots, picked, sliding, unit_rows, usual_shape
from ece_core.support.arrays import Float32s, Floats, Ints
from ece_core.support.jit import kernel
from ece_core.support.lanes import lane_kernel, lanes

_BLOCK = 0.5  # s
_FAINTEST = 0.04  # of the level nearby; lower peaks are not considered
_RIVAL_RINGS = (0.2, 0.3, 0.45, 0.8, 1.6)  # s; the tallest other peak is noted in each ring
_RIVAL_NAMES = [f"rival_{side}_{ring}" for side in ("before", "after") for ring in _RIVAL_RINGS]
_STEP_SHARE = 0.98  # a signal that crosses so much of its range without turning back is a step
_BEATS_A_GROUP = 8
_IN_CACHE = 1536  # samples
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks of the integrated slope. Places count samples of the lead."""

    places: Ints
    aligned: Ints  # where the lead's usual complex fits best
    fraction: Array  # what `aligned` lacks between samples
    heights: Array  # as shares of the usual height nearby
    correlation: Array  # to that complex, as a cosine
    inputs: Inputs  # of the network


@lane_kernel
def _integrate(slope: Float32s, reach: int, out: Float32s) -> None:
    """The root of the mean squared slope, under a triangular window: the mean of means of `reach + 1`."""
    buffers = np.empty((3, _IN_CACHE + 2 * reach), np.float32)
    squares, sums, pairs, scale = buffers[0], buffers[1], buffers[2], np.float32(1 / (reach + 1))
    for start in range(reach, len(slope) - reach, _IN_CACHE):
        source, target = slope[start - reach :], out[start : min(start + _IN_CACHE, len(slope) - reach)]
        for i in lanes(len(target) + 2 * reach):
            squares[i] = source[i] * source[i]
        for terms, totals in ((squares, sums[: len(target) + reach]), (sums, target)):
            later = terms[1:]
            for i in lanes(len(totals) + reach - 1):
                pairs[i] = terms[i] + later[i]
            rest = pairs[reach - 1 :] if reach % 2 else terms[reach:]
            for i in lanes(len(totals)):
                totals[i] = rest[i]
            for shift in range(0, reach - 1, 2):
                later = pairs[shift:]
                for i in lanes(len(totals)):
                    totals[i] += later[i]
        for i in lanes(len(target)):
            target[i] = np.sqrt(target[i]) * scale


def _rivals_in_numpy(times: Floats, heights: Float32s, rings: Floats, tallest: Float32s) -> None:
    for apart in range(1, len(times)):
        ring = np.searchsorted(rings, times[apart:] - times[:-apart])
        if not len(earlier := np.flatnonzero(ring < len(rings))):
            break
        np.maximum.at(tallest, (ring[earlier], earlier + apart), heights[earlier])
        np.maximum.at(tallest, (len(rings) + ring[earlier], earlier), heights[earlier + apart])


@kernel(twin=_rivals_in_numpy)
def _rivals(times: Floats, heights: Float32s, rings: Floats, tallest: Float32s) -> None:
    """The tallest other peak in each ring of time: the earlier rings, then the later ones."""
    for i in range(len(times)):
        ring = 0
        for j in range(i + 1, len(times)):
            while ring < len(rings) and times[j] - times[i] > rings[ring]:
                ring += 1
            if ring == len(rings):
                break
            tallest[ring, j] = max(tallest[ring, j], heights[i])
            tallest[len(rings) + ring, i] = max(tallest[len(rings) + ring, i], heights[j])


def _outline(x: Float32s, sharp: Float32s, places: Ints, reach: int) -> tuple[Array, Array, Array, Array]:
    """Around each place: the range of `x`, the jump across it, and the RMS of `sharp` inside and outside."""
    near = columns_from(x, places - reach, 2 * reach + 1)
    distances = np.abs(np.arange(-3 * reach, 3 * reach + 1))
    weights = np.array([3 * distances <= 2 * reach, distances >= reach], np.float32)
    rows = rows_from(sharp, places - 3 * reach, len(distances))
    inside, outside = np.sqrt(weights / weights.sum(axis=1, keepdims=True) @ np.square(rows, out=rows).T)
    return near.max(axis=0) - near.min(axis=0) + _TINY, np.abs(near[-1] - near[0]), inside + _TINY, outside


def _levels(envelope: Float32s, block: int) -> Array:
    """For each block: the usual peak around, before, after and far around it, and the floor near and far."""
    starts = np.arange(0, len(envelope), block)
    blocks = columns_from(envelope, starts, block)
    tops, means, lows = blocks.max(axis=0), blocks.sum(axis=0) / block, blocks.min(axis=0)
    alive = np.flatnonzero(lows > 1e-9 * tops.max())
    alive = alive if len(alive) else np.arange(len(tops))
    tops, means, lows = tops[np.concatenate([alive[:1], alive, alive[-1:]])], means[alive], lows[alive]
    tops = np.maximum(np.maximum(tops[:-2], tops[1:-1]), tops[2:])  # 1.5 s nearly always hold a beat
    around, index = running_quantile(tops, 10), np.arange(len(tops))
    levels = np.array(
        [
            around,
            around.take(index - 10, mode="clip"),
            around.take(index + 10, mode="clip"),
            running_quantile(tops[::3], 40)[index // 3],
            running_quantile(lows, 2),
            running_quantile(lows, 10),
            running_quantile(means, 10),
        ]
    )
    if len(alive) == len(starts):
        return levels
    return levels[:, np.minimum(np.searchsorted(alive, np.arange(len(starts))), len(alive) - 1)]


def _local_shapes(slope: Float32s, beats: Ints, reach: int) -> Array:
    """A column for each group of beats: the mean shape of it and of two groups on either side."""
    groups, width = -(-len(beats) // _BEATS_A_GROUP), 2 * reach + 1
    shapes = np.zeros((groups + 4, _BEATS_A_GROUP, width), np.float32)
    shapes[2:].reshape(-1, width)[: len(beats)] = unit_rows(rows_from(slope, beats - reach, width))
    sums = np.ones(_BEATS_A_GROUP, np.float32) @ shapes
    nearby = sum((sums[first : first + groups] for first in range(1, 5)), sums[:groups])
    return np.ascontiguousarray(unit_rows(nearby).T)


def describe_peaks(bands: Bands) -> Peaks | None:
    """The peaks of an ECG that may be beats, or None where there is none."""
    factor, rate, padding = bands.factor, bands.rate, bands.padding
    if len(bands.coarse) < 3 * padding:
        return None
    slope, envelope = bands.slope, np.zeros(len(bands.coarse), np.float32)
    _integrate(slope, round(0.075 * rate), envelope)

    inner = envelope[padding - 1 : 1 - padding]
    places = np.flatnonzero((inner[1:-1] > inner[:-2]) & (inner[1:-1] >= inner[2:]))
    block = round(_BLOCK * rate)
    levels = _levels(inner[1:-1], block) + _TINY
    faintest = np.maximum(_FAINTEST * levels[:3].min(axis=0), 1e-9 * levels[0].max() + 1e-14)
    places = places[envelope[padding:][places] > faintest[places // block]]
    levels, places = levels.take(places // block, axis=1), places + padding
    heights, rivals = envelope[places], np.zeros((len(_RIVAL_NAMES), len(places)), np.float32)
    _rivals(places / rate, heights, np.array(_RIVAL_RINGS), rivals)

    # A first guess at the beats tells what a beat is like here.
    is_guess = (heights > 0.22 * levels[0]) & (heights >= rivals[[0, 1, 5, 6]].max(axis=0))
    is_guess &= heights > 0.5 * rivals[2]  # else it may be a late T wave
    # Half of all peaks are dwarfed by a neighbour, and need no further look.
    is_dwarfed = (heights < 0.15 * levels[1:3].min(axis=0)) & (
        rivals[[0, 1, 2, 5, 6]].max(axis=0) > 4 * heights
    )
    kept = np.flatnonzero(is_guess | ~(is_dwarfed | (rivals[[0, 5]].max(axis=0) > 3 * heights)))
    places, heights, is_guess = places[kept], heights[kept], is_guess[kept]
    levels, rivals = levels.take(kept, axis=1), rivals.take(kept, axis=1)
    guesses = np.flatnonzero(is_guess)
    if len(guesses) == 0:
        return None
    guess_before = np.maximum(is_guess.cumsum() - 1, 0)

    def usual(values: Floats, beats: int = 7) -> Floats:
        return running_quantile(values[guesses], beats)[guess_before]

    reach, slack = round(0.1 * rate), round(0.04 * rate)
    width, shifts = 2 * reach + 1, 2 * slack + 3  # one more on either side, to see between samples
    near = columns_from(slope, places - reach - slack - 1, width + shifts - 1)
    norms = np.sqrt(sliding(np.ones(width), shifts) @ np.square(near)) + _TINY
    fits = sliding(usual_shape(slope, places[guesses], reach, slack), shifts) @ near
    best, fraction = best_fit(fits)
    aligned, correlation = places + best - slack - 1, picked(fits, best) / picked(norms, best)
    shapes = _local_shapes(slope, aligned[guesses], reach).take(guess_before // _BEATS_A_GROUP, axis=1)
    fits = np.array([dots(shapes, near[shift : shift + width]) for shift in range(1, shifts - 1)])
    best = fits.argmax(axis=0)
    fit, inverted_fit = picked(fits, best) + _TINY, fits.min(axis=0)
    local_correlation = fit / picked(norms, best + 1)
    span, jump, sharp, sharp_outside = _outline(bands.coarse, bands.sharp_slope(), places, reach)
    sharpness, bulk = sharp / heights, span / (heights * rate)
    side = round(0.11 * rate)
    pace = np.diff(places[guesses], append=places[guesses[-1]] + rate)[guess_before] / rate

    ratios = {
        "height": heights / levels[0],
        "height_to_lower_side": heights / levels[1:3].min(axis=0),
        "height_to_higher_side": heights / levels[1:3].max(axis=0),
        "height_to_far_level": heights / levels[3],
        "height_to_beats": heights / usual(heights),
        "floor_near": levels[4] / heights,
        "floor_far": levels[5] / levels[0],
        "mean_level": levels[6] / levels[0],
        **dict(zip(_RIVAL_NAMES, rivals / heights, strict=True)),
        "level_before": envelope[places - side] / heights,
        "level_after": envelope[places + side] / heights,
        "sharpness": sharpness,
        "sharpness_to_beats": sharpness / usual(sharpness),
        "sharpness_outside": sharp_outside / sharp,
        "bulk": 10 * bulk,
        "bulk_to_beats": bulk / usual(bulk),
        "fit_to_beats": fit / usual(fit),
        "inverted_fit": -inverted_fit / fit,
        "interval": usual(pace),
        "mismatch": 1 - correlation,
        "local_mismatch": 1 - local_correlation,
        "mismatch_near": 1 - usual(local_correlation),
        "mismatch_far": 1 - usual(local_correlation, 30),
        "irregularity": usual(np.abs(np.log(pace / usual(pace))), 15),
        "jump": jump / span,
    }
    inputs = np.array(list(ratios.values()), np.float32)
    np.log(np.clip(inputs, 0.02, 20, out=inputs), out=inputs)
    turns = np.flatnonzero(jump < _STEP_SHARE * span)
    return Peaks(
        factor * (places[turns] - padding),
        factor * (aligned[turns] - padding),
        factor * fraction[turns],
        ratios["height"][turns],
        correlation[turns],
        dict(zip(ratios, inputs.take(turns, axis=1), strict=True)),
    )
