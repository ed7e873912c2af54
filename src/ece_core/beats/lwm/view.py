"""One beat's fit, for people to look at."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ece_core.beats.lwm import network
from ece_core.beats.lwm.averaging import average_beats
from ece_core.beats.lwm.boundaries import Boundaries, find_boundaries, interval_leads
from ece_core.beats.lwm.fit import FittedBlock, fit_block
from ece_core.beats.lwm.model import COLUMNS, P_WAVE, QRS, T_WAVE, TIMES
from ece_core.records.model import Beats, Record
from ece_core.support.charts import Band, Chart, Guide, Layer, Line, Points, Tone
from ece_core.support.errors import EceError

_TIME_LABEL = "Time from the beat's mark (ms)"


class Reading(NamedTuple):
    column: str
    label: str
    unit: str
    value: float | None
    reason: str  # why there is no value, or ""


@dataclass(frozen=True)
class BeatView:
    title: str
    readings: tuple[Reading, ...]
    failure: str  # why the beat has no fit at all, or ""
    charts: tuple[Chart, ...]  # the beat with its waves and their sum, then the residual; none on failure


def view_beat(record: Record, lead: int, beats: Beats, index: int, lead_alone: bool = True) -> BeatView:
    """Fit beat number `index`, counted from 0."""
    if not 0 <= index < len(beats):
        choices = f"choose from 0 to {len(beats) - 1}" if len(beats) else "it has none"
        raise EceError(f"There is no beat {index} in {record.title}; {choices}.")
    block = fit_block(record, lead, beats, index, index + 1)
    boundaries = find_boundaries(record, interval_leads(record, lead, lead_alone), beats, index, index + 1)
    fits = block.fits(boundaries)
    reasons = fits.reasons(0)
    values = {name: float(column[0]) for name, column in fits.values.items() if name not in reasons}
    readings = tuple(
        Reading(name, label, unit, values.get(name), reasons.get(name, ""))
        for name, (label, unit) in COLUMNS.items()
    )
    kind = f" ({beats.labels[index]})" if beats.labelled else ""
    title = f"Beat {index}{kind} at {beats.samples[index] / beats.fs:.2f} s"
    charts = () if fits.failures[0] else _charts(block, boundaries, values, record.leads[lead].unit)
    return BeatView(title, readings, fits.failures[0], charts)


def view_boundaries(record: Record, leads: tuple[int, ...], beats: Beats, index: int) -> Chart:
    """A beat as the network sees it, averaged with its like neighbours, and the two ends of its QT."""
    [signals] = average_beats(record, leads, beats, index, index + 1, network.TIMES).signals
    tones: tuple[Tone, Tone] = ("ink", 0)
    lines = [
        Line(record.leads[lead].name, network.TIMES, signal - np.median(signal), tone)
        for lead, signal, tone in zip(leads, signals, tones, strict=False)
    ]
    guides = _guides(find_boundaries(record, leads, beats, index, index + 1))
    title = f"QT of the averaged beat at {beats.samples[index] / beats.fs:.2f} s"
    return Chart(title, _TIME_LABEL, f"Voltage ({record.leads[leads[0]].unit})", (*lines, *guides))


def _guides(boundaries: Boundaries) -> list[Guide]:
    edges = (("QRS onset", boundaries.qrs_onset[0]), ("T end", boundaries.t_end[0]))
    return [Guide(name, "x", float(time)) for name, time in edges if np.isfinite(time)]


def _charts(
    block: FittedBlock, boundaries: Boundaries, values: dict[str, float], unit: str
) -> tuple[Chart, Chart]:
    row, waves = block.rows.start, block.waves
    span = slice(block.segments.first[row], block.segments.stop[row])
    times, baseline = TIMES[span], waves.baseline[row, span]
    beat = block.denoised[row, span] - baseline
    q, r, s = QRS.gaussians(waves.qrs[row])[:, span]
    p = P_WAVE.gaussians(waves.p[row]).sum(axis=0)[span]
    t = T_WAVE.gaussians(waves.t[row]).sum(axis=0)[span]
    model = p + q + r + s + t
    peaks = [values[name] for name in ("p_peak_ms", "t_peak_ms") if name in values]
    parts = (("P", p, 0), ("Q", q, 5), ("R", r, 4), ("S", s, 3), ("T", t, 2))
    layers: tuple[Layer, ...] = (
        *(Band(name, times, 0 * curve, curve, tone) for name, curve, tone in parts if curve.any()),
        Line("Recorded", times, block.segments.raw[row, span] - baseline, "muted"),
        Line("Denoised", times, beat, "ink"),
        Line("Sum", times, model, 1),
        Points("_Peaks", peaks, np.interp(peaks, times, model), 1),
        *_guides(boundaries),
    )
    residual = (Guide("_Zero", "y", 0.0), Line("Denoised beat less the sum", times, beat - model, "ink"))
    return (
        Chart(f"LWM fit, R² = {values['r2']:.3f}", _TIME_LABEL, f"Voltage ({unit})", layers),
        Chart("Residual", _TIME_LABEL, f"Residual ({unit})", residual),
    )
