"""The charts of a day. Their x is seconds from the record's start, and their ticks name the clock."""

import numpy as np

from ece_core.support.charts import Band, Bars, Chart, Layer, Line, Span, Tone
from ece_core.survey.description import time_text
from ece_core.survey.model import OTHER, STATE_LABELS, STATE_TONES, STATES, VENTRICULAR, Stretch
from ece_core.survey.summary import DAY, HOUR, Summary

_ROUND_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(hours * HOUR for hours in (1, 2, 3, 6, 12, 24)))
_FINEST_SHARE = 1 / 1500  # of the record; a narrower finding could not be seen


def _round_step(summary: Summary, most_steps: int) -> float:
    length = summary.survey.duration
    return next((step for step in _ROUND_STEPS_S if length / step <= most_steps), 7 * DAY)


def _chart(summary: Summary, title: str, y_label: str, layers: list[Layer]) -> Chart:
    record, length, step = summary.survey.record, summary.survey.duration, _round_step(summary, 8)
    places = np.arange(-(record.clock_start or 0.0) % step, length + 1e-9, step).tolist()
    ticks = tuple((place, time_text(record, place, step < 60).partition(" ")[0]) for place in places)
    x_label = "time from the start" if record.clock_start is None else "time of day"
    whole = Line("_record", [0.0, length], [np.nan, np.nan])
    return Chart(title, x_label, y_label, (*layers, whole), x_ticks=ticks)


def finding_spans(summary: Summary) -> list[Span]:
    """Each finding wide enough to be seen, and those of one state that would then touch as one."""
    finest, spans = summary.survey.duration * _FINEST_SHARE, []
    for state in sorted(set(STATES) - {OTHER}, key=lambda state: (state == VENTRICULAR, state)):
        stretches: list[Stretch] = []
        for item in summary.findings:
            if item.state == state:
                start = stretches.pop()[0] if stretches and item.start <= stretches[-1][1] else item.start
                stretches.append((start, max(item.end, start + finest)))
        spans += [Span(STATE_LABELS[state], *stretch, STATE_TONES[state]) for stretch in stretches]
    return spans


def rate_chart(summary: Summary) -> Chart:
    step = max(_round_step(summary, 1500), min(5, _round_step(summary, 10)))
    times, mean, least, greatest = summary.rate_trend(step)
    rates: list[Layer] = [Band("Least to greatest", times, least, greatest, 0), Line("Mean", times, mean, 0)]
    return _chart(summary, "Heart rate", "beats a minute", [*finding_spans(summary), *rates])


def ectopy_chart(summary: Summary) -> Chart | None:
    """None where the beats have no classes."""
    if summary.whole.v_beats is None:
        return None
    step = _round_step(summary, 50)
    first = -((summary.survey.record.clock_start or 0.0) % step)
    edges = np.arange(first, summary.survey.duration + step, step)
    kinds: list[tuple[str, float, Tone]] = [("s", 0.3, 2), ("v", 0.7, STATE_TONES[VENTRICULAR])]
    bars: list[Layer] = [
        Bars(f"{kind.upper()} beats", edges[:-1] + place * step, counts, 0.4 * step, tone)
        for kind, place, tone in kinds
        for counts in [np.histogram(summary.ectopic_times(kind), edges)[0]]
    ]
    unit = f"{step:g} s" if step < 60 else f"{step / 60:g} min" if step < HOUR else f"{step / HOUR:g} h"
    return _chart(summary, "Ectopic beats", f"beats in {unit}", bars)


def variability_chart(summary: Summary) -> Chart | None:
    """None for a record too short for a trend, or without normal intervals."""
    step, length = max(_round_step(summary, 150), 300.0), summary.survey.duration
    starts = np.arange(0.0, length - step / 2, step)
    parts = [summary.figures([(start, min(start + step, length))]) for start in starts.tolist()]
    sdnn, rmssd = np.array([(part.sdnn_ms, part.rmssd_ms) for part in parts], dtype=float).reshape(-1, 2).T
    if np.isfinite(sdnn).sum() < 6:
        return None
    asleep = summary.sleep_and_waking.sleep_stretches if summary.sleep_and_waking else []
    layers: list[Layer] = [Span("Taken as sleep", *stretch, 5) for stretch in asleep]
    layers += [Line("SDNN", starts + step / 2, sdnn, 0), Line("RMSSD", starts + step / 2, rmssd, 3)]
    return _chart(summary, f"Variability outside the findings, each {step / 60:g} min", "ms", layers)


def day_charts(summary: Summary) -> list[Chart]:
    return list(filter(None, [rate_chart(summary), ectopy_chart(summary), variability_chart(summary)]))
