"""What the classifier is told of each beat: its timing, and its waves pooled over any number of leads."""

from collections.abc import Sequence

import numpy as np

from ece_core.beats import timing
from ece_core.beats.classify.waves import describe_waves, ratio, shifted
from ece_core.beats.detect.leads import Segment
from ece_core.beats.filters import running_mean, running_quantile
from ece_core.beats.network import Array, Inputs, probabilities_of, shipped
from ece_core.beats.templates import spread_over
from ece_core.support.arrays import Bools
from ece_core.support.lanes import lane_kernel, lanes

_SPREADS = ("qrs_mismatch", "qrs_surprise", "t_surprise", "width_change", "p_surprise", "p_correlation")
_OF_NEIGHBOURS = ("qrs_mismatch", "qrs_surprise", "p_correlation", "p_surprise")
_OF_LIKE_QRS = ("to_slow", "pause", "p_correlation", "t_distance", "width_change", "pair", "timing_early")
_IN_CACHE = 256  # beats
_OF_LIKE_P = ("to_slow", "pause", "timing_early")


def has_signal(segment: Segment, times: Array) -> Bools:
    """For each beat, whether the lead has a sample there."""
    marks = np.rint(segment.samples(times)).astype(np.int64)
    inside = (marks >= 0) & (marks < len(segment.x))
    if not segment.bands.is_whole:
        inside[inside] = np.isfinite(segment.x[marks[inside]])
    return inside


def _rhythm(times: Array) -> tuple[Inputs, Array, Array]:
    """The inputs from timing, the interval before each beat, and each beat's weight as a sinus beat."""
    rr = np.diff(times) if len(times) > 1 else np.array([0.8])
    usual = running_quantile(np.clip(rr, 0.15, 3), 5)
    rr = np.where(rr > 6, usual, np.clip(rr, 0.15, 3))  # the usual interval stands in for a gap
    before, after = np.r_[usual[0], rr][: len(times)], np.r_[rr, usual[-1]][-len(times) :]
    inputs = {name: values[: len(times)] for name, values in timing.timing_inputs(rr).items()}
    sinus, atrial, ventricular, irregular = probabilities_of(shipped("timing"), inputs).T + 1e-3
    slow = running_quantile(before, 20, 0.85)
    inputs |= {
        "timing_early": np.log((atrial + ventricular) / (sinus + irregular)),
        "timing_atrial": np.log(atrial / ventricular),
        "timing_irregular": np.log(irregular / (1.004 - irregular)),
        "irregular_share": running_mean(irregular, 20),
        "early_share": np.log(running_mean(atrial + ventricular, 100)),
        "interval": np.log(before),
        "pause": ratio(after, before),
        "pair": ratio(before + after, 2 * np.r_[usual[0], usual][: len(times)]),
        "to_longest": ratio(before, running_quantile(before, 5, 1.0)),
        "to_slow_far": ratio(before, running_mean(slow, 150)),
        "to_median": ratio(before, float(np.median(before))),
    }
    # A beat that ends one of the longer intervals is the likeliest to come from the sinus node.
    return inputs, before, np.clip(before / slow, 0, 1) ** 6 * np.minimum(sinus + irregular + 0.05, 1)


def _pooled(leads: Sequence[Inputs], weights: Array) -> Inputs:
    """The weighted mean of each input over the leads, and for some how far the leads differ."""
    values = np.array([list(lead.values()) for lead in leads], np.float32)
    pooled = dict(zip(leads[0], np.einsum("lib,lb->ib", values, weights), strict=True))
    for row, name in enumerate(leads[0]):
        if name in _SPREADS:
            pooled[f"{name}_spread"] = np.sqrt((weights * (values[:, row] - pooled[name]) ** 2).sum(axis=0))
    return pooled


@lane_kernel
def _sharpen(cosines: Array, sharpness: np.float32) -> None:
    """Make each nearly exp(sharpness * (cosine - 1)), as a 64th power, at a tenth of the cost."""
    one, slope, least = np.float32(1), sharpness / np.float32(64), np.float32(0.6)
    for i in lanes(len(cosines)):
        power = max(one + slope * (cosines[i] - one), least)
        power = (power * power) * (power * power)
        power = (power * power) * (power * power)
        cosines[i] = (power * power) * (power * power)


def _means_of_like_beats(
    kind: str, shapes: Array, inputs: Inputs, names: Sequence[str], sharpness: float
) -> Inputs:
    """The means of some inputs over the beats of like shape, and those beats' share of all."""
    sample = spread_over(np.arange(shapes.shape[1]), 160)
    values = np.array([*(inputs[name] for name in names), np.ones(shapes.shape[1])], np.float32)
    sampled, sampled_values, sums = shapes[:, sample].T, values[:, sample], 0.5 * values
    for first in range(0, shapes.shape[1], _IN_CACHE):
        similarity = sampled @ shapes[:, first : first + _IN_CACHE]
        _sharpen(similarity.ravel(), np.float32(sharpness))
        sums[:, first : first + _IN_CACHE] += sampled_values @ similarity
    totals = sums[-1]
    means = {f"{name}_of_like_{kind}": total / totals for name, total in zip(names, sums[:-1], strict=True)}
    return means | {f"share_of_like_{kind}": np.log(totals / len(sample) + 0.003)}


def describe_beats(segments: Sequence[Segment], times: Array) -> Inputs:
    """The inputs for the beats at `times`, of which there must be some."""
    inputs, before, on_time = _rhythm(times)
    leads = [
        describe_waves(segment, times, before, on_time, has_signal(segment, times)) for segment in segments
    ]
    qrs_weights = np.array([lead.ventricular_weight for lead in leads], np.float32)
    p_weights = np.array([lead.atrial_weight for lead in leads], np.float32)
    qrs_weights /= qrs_weights.sum(axis=0)
    p_weights /= p_weights.sum(axis=0)
    inputs |= _pooled([lead.ventricular for lead in leads], qrs_weights)
    inputs |= _pooled([lead.atrial for lead in leads], p_weights)
    inputs["leads"] = np.maximum((qrs_weights**2).sum(axis=0), 0.5)
    for name in _OF_NEIGHBOURS:
        inputs |= {f"previous_{name}": shifted(inputs[name], -1), f"next_{name}": shifted(inputs[name], 1)}
    inputs["qrs_mismatch_two_before"] = shifted(inputs["qrs_mismatch"], -2)
    qrs = np.vstack(
        [lead.qrs * weights.mean() ** 0.5 for lead, weights in zip(leads, qrs_weights, strict=True)]
    )
    p_wave = np.vstack(
        [lead.p_wave * weights.mean() ** 0.5 for lead, weights in zip(leads, p_weights, strict=True)]
    )
    inputs |= _means_of_like_beats("qrs", qrs, inputs, _OF_LIKE_QRS, 40)
    return inputs | _means_of_like_beats("p", p_wave, inputs, _OF_LIKE_P, 12)
