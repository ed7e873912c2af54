"""What the timing of beats says about their rhythm, for each cell of eight intervals.

All is relative to the local interval, except the rate itself. AF is irregular at every lag and repeats no
pattern. Premature beats repeat, and leave calm between them. Sinus arrhythmia is smooth or periodic.
"""

import numpy as np
from numpy.typing import ArrayLike

from ece_core.beats.filters import running_quantile
from ece_core.support.arrays import Bools, Float32s, Floats
from ece_core.support.lanes import lane_kernel, lanes, select
from ece_core.survey.cells import Pooled

CELL = 8  # intervals
_MEMORY = 24  # intervals, searched for the same pattern
_PAST = _MEMORY + 2
# The signs that are taken over each width in intervals, besides the widest, which takes all.
_NEAR = ("log_interval", "step", "calm_pair", "least_step_of_3", "matches_of_1")
_MIDDLE: tuple[str, ...] = (
    *_NEAR,
    "step_over_30pct",
    "lag2",
    "lag3",
    "short",
    "long",
    "compensated",
    "doubled",
    "halved",
)
_MIDDLE += ("implausible", "wide_matches_of_3", "nearest_pattern")
_WIDTHS = {
    "8": (0, 0, _NEAR),
    "32_before": (3, 0, _NEAR),
    "32_after": (0, 3, _NEAR),
    "24": (1, 1, _MIDDLE),
    "56": (3, 3, _MIDDLE),
}
_WIDEST = 10  # cells on either side


def interval_inputs(rr: Floats, ventricular: Bools | None = None) -> dict[str, Floats]:
    """`rr` is in seconds at a human pace. `ventricular` marks those beside a V beat, where that is known."""
    signs = _signs(np.log(rr), ventricular)
    table = np.zeros((len(signs), -(-len(rr) // CELL) * CELL), np.float32)
    for row, values in zip(table, signs.values(), strict=True):
        row[: len(rr)] = values
    pooled = Pooled(table.reshape(len(signs), -1, CELL) @ np.ones(CELL, np.float32))
    places = {name: index for index, name in enumerate(signs)}
    inputs: dict[str, Floats] = {}
    for width, (before, after, names) in _WIDTHS.items():
        count, *sums = pooled.sums(before, after, [places[name] for name in ("count", *names)])
        inputs |= {f"{name}_{width}": total / count for name, total in zip(names, sums, strict=True)}
    for width, reach in (("56", 3), ("168", _WIDEST)):
        totals = dict(zip(signs, pooled.sums(reach, reach), strict=True))
        inputs |= {f"{name}_{width}": values for name, values in _ratios(totals).items()}
    plain = list(signs)[1 : places["product1"]]
    inputs |= {f"{name}_168": totals[name] / totals["count"] for name in plain}
    inputs["count_168"] = np.minimum(totals["count"], 80)  # below this, the record is a short strip
    return inputs


def _ratios(sums: dict[str, Floats]) -> dict[str, Floats]:
    free = np.where(sums["known"] > 0, sums["free"] + 0.1, np.nan)
    return {
        **{f"correlation{lag}": sums[f"product{lag}"] / (sums["deviation"] + 1e-6) for lag in (1, 2, 3)},
        "entropy": (sums["matches_of_2"] + 0.1) / (sums["matches_of_1"] + 1),
        "step_to_lag2": sums["step"] / (sums["lag2"] + 1e-3),
        "step_to_lag3": sums["step"] / (sums["lag3"] + 1e-3),
        "least_step_to_step": sums["least_step_of_3"] / (sums["step"] + 1e-3),
        "free_of_v": free / sums["count"],
        "step_free_of_v": sums["free_step"] / free,
    }


def _signs(logs: Floats, ventricular: Bools | None) -> dict[str, ArrayLike]:
    """Values for each interval. A step is the change of the interval's logarithm."""
    count = len(logs)
    # Mirrored, so that the first intervals of a strip have a past too.
    period = 2 * max(count - 1, 1)
    mirrored = np.append(period // 2 - np.abs(np.arange(-_PAST, 0) % period - period // 2), np.arange(count))
    deviations = (logs - running_quantile(logs, 7)).astype(np.float32)[mirrored]
    values = logs.astype(np.float32)[mirrored]
    changes = np.diff(values, prepend=values[:1])
    steps, clipped = np.abs(changes), np.clip(deviations, -0.25, 0.25)

    def back(series: np.ndarray, lag: int = 0) -> np.ndarray:
        return series[_PAST - lag : len(series) - lag]

    value, step, deviation, before = back(values), back(steps), back(deviations), back(deviations, 1)
    beside_v = np.zeros(len(values), bool) if ventricular is None else ventricular[mirrored]
    is_free = ~(back(beside_v) | back(beside_v, 1))
    names = ("matches_of_1", "matches_of_2", "wide_matches_of_1", "wide_matches_of_3", "nearest_pattern")
    return {
        "count": 1,
        "log_interval": value,
        "step": np.minimum(step, 0.3),
        **{f"step_over_{size}pct": step > size / 100 for size in (3, 5, 12, 30)},
        **{f"lag{lag}": np.minimum(np.abs(value - back(values, lag)), 0.3) for lag in (2, 3, 4, 5, 6)},
        "calm_pair": np.maximum(step, back(steps, 1)) < 0.035,
        "least_step_of_3": np.minimum(np.minimum(step, back(steps, 1)), np.minimum(back(steps, 2), 0.15)),
        "turning": back(changes) * back(changes, 1) < 0,
        "bend": np.minimum(np.abs(back(changes) - back(changes, 1)), 0.4),
        "near_median": np.abs(deviation) < 0.03,
        "short": deviation < -0.2,
        "long": deviation > 0.2,
        "compensated": (before < -0.12) & (back(changes) > 0.2) & (np.abs(deviation + before) < 0.25),
        "doubled": deviation > 0.6,
        "halved": deviation < -0.6,
        "implausible": (value < np.log(0.28)) | (value > np.log(2.5)),
        **dict(zip(names, _repeats(values), strict=True)),
        "deviation": back(clipped) ** 2,
        **{f"product{lag}": back(clipped) * back(clipped, lag) for lag in (1, 2, 3)},
        "known": ventricular is not None,
        "free": is_free,
        "free_step": is_free * np.minimum(step, 0.3),
    }


@lane_kernel
def _repeats(values: Float32s) -> Float32s:
    """How often the last one, two and three intervals occurred just before, and the nearest such three."""
    found = np.zeros((5, len(values) - _PAST), np.float32)
    ones, twos, wide_ones, wide_threes, nearest = found[0], found[1], found[2], found[3], found[4]
    close, wide, zero, one = np.float32(0.03), np.float32(0.08), np.float32(0), np.float32(1)
    nearest[:] = 0.3
    distances = np.empty(len(nearest) + 2, np.float32)
    own, second, third = values[_PAST - 2 :], distances[1:], distances[2:]
    for first in range(_MEMORY):
        earlier = values[first:]
        for i in lanes(len(distances)):
            distances[i] = abs(own[i] - earlier[i])
        for i in lanes(len(nearest)):
            ones[i] += select(third[i] < close, one, zero)
            twos[i] += select(max(third[i], second[i]) < close, one, zero)
            wide_ones[i] += select(third[i] < wide, one, zero)
        for i in lanes(len(nearest)):
            of_three = max(max(third[i], second[i]), distances[i])
            wide_threes[i] += select(of_three < wide, one, zero)
            nearest[i] = min(nearest[i], of_three)
    return found
