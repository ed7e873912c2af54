"""Each second's measures beside those of its neighbours, and of the lead's own usual rhythm.

A wide complex may be a patient's normal one, and a narrow one their tachycardia: the change tells.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ece_core.rhythm.description import describe_seconds
from ece_core.rhythm.published import in_batches
from ece_core.rhythm.quality import moving_mean
from ece_core.rhythm.trace import Trace
from ece_core.support.arrays import Float32s, Floats, Ints
from ece_core.support.tasks import report_progress

_USUAL_SPAN_S = 2100
_USUAL_SHARE = 0.25
_NEAR_S, _FAR_S = 11, 61
_GAIN_DEPENDENT = ("long_size", "short_size")
_COMPARED = (
    "long_size", "long_mobility", "long_sharpness", "long_slope_kurtosis", "long_slope_p50", "long_burst_p50",
    "long_peak", "long_centre", "long_near_peak", "long_swing_cycle", "long_swing_repeat", "long_beat_count",
    "long_beat_rest", "long_beat_width", "long_wave_width", "long_wave_p50", "long_beat_correlation",
    "long_wave_skew",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Description:
    """The measures of each second of a lead."""

    table: NDArray[np.void]  # one field a measure
    readable: Floats  # the share of each second
    reference: "Description | None" = None  # of the usual rhythm, where this is only part of a lead

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, seconds: slice) -> "Description":
        return Description(self.table[seconds], self.readable[seconds])

    def columns(self, names: tuple[str, ...]) -> Floats:
        return np.column_stack([self.table[name] for name in names]).astype(float)

    def usual(self, second: int, names: tuple[str, ...]) -> Floats:
        """Medians over that quarter of the 35 minutes around `second` which has the sharpest beats."""
        if self.reference is not None:
            return np.median(self.reference.columns(names), axis=0)
        first = max(0, min(second - _USUAL_SPAN_S // 2, len(self) - _USUAL_SPAN_S))
        near = self[first : first + _USUAL_SPAN_S]
        blur = near.columns(("long_slope_p50", "long_burst_p50", "long_beat_rest")) @ [1, 1, 2]
        blur = moving_mean(blur, 9)
        candidates = moving_mean(near.readable, 9) > 0.99
        candidates |= not candidates.any()
        sharp = candidates & (blur <= np.quantile(blur[candidates], _USUAL_SHARE))
        return np.median(near.columns(names)[sharp], axis=0)

    def inputs(self, seconds: Ints) -> NDArray[np.void]:
        """What the trees see of `seconds`, which rise and lie within a few minutes. One field an input."""
        first = max(0, seconds[0] - _FAR_S // 2)
        part, places = self[first : seconds[-1] + _FAR_S // 2 + 1], seconds - first
        own = tuple(name for name in self.table.dtype.names or () if name not in _GAIN_DEPENDENT)
        compared, weights = part.columns(_COMPARED), part.readable[:, None] + 1e-3
        near, far = (
            moving_mean(compared * weights, width) / moving_mean(weights, width)
            for width in (_NEAR_S, _FAR_S)
        )
        usual = self.usual(int(seconds[0] + seconds[-1]) // 2, _COMPARED)
        groups = (
            (own, "", part.columns(own)),
            (_COMPARED[1:], "_near", near[:, 1:]),
            (_COMPARED, "_less_usual", compared - usual),
            (_COMPARED, "_near_less_usual", near - usual),
            (_COMPARED, "_far_less_usual", far - usual),
        )
        fields = [(name + ending, np.float32) for names, ending, _ in groups for name in names]
        return np.hstack([values[places] for *_, values in groups], dtype=np.float32).view(fields)[:, 0]


def describe_lead(trace: Trace, reference: Description | None = None) -> Description:
    def describe(seconds: Ints) -> Float32s:
        report_progress(0.4 + 0.25 * seconds[0] / trace.duration, "Measuring the waves")
        columns = describe_seconds(trace.band, seconds)
        return np.rec.fromarrays(list(columns.values()), dtype=[(name, np.float32) for name in columns])

    seconds = trace.seconds
    readable = 1 - trace.unreadable_share(seconds, seconds + 1)
    return Description(np.asarray(in_batches(describe, seconds)), readable, reference)
