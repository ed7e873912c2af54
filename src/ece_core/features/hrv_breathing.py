"""The breathing rate, from the way that each breath turns the heart and so changes the QRS complex."""

import math
from typing import Any

import numpy as np

from ece_core.beats.clean import SINUS_SYMBOLS
from ece_core.beats.pieces import read_around, windows
from ece_core.features.declaration import Column, Outcome, feature
from ece_core.features.hrv_bands import BAND_PARAMETERS, HrvBands, choose_bands
from ece_core.features.hrv_spectrum import usable_pieces
from ece_core.measures.variability import Grid, PowerSpectrum, welch_density
from ece_core.series.model import Series
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.series.tachogram import successive
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Guide, Line, Span
from ece_core.support.errors import Undefined
from ece_core.support.tasks import muted_progress

_MOST_LEADS = 3
_HALF_QRS_S = {"adult": 0.07, "newborn": 0.04, "rat": 0.015, "mouse": 0.01}
_SEGMENT_CYCLES = 6  # of HF's lower edge
_PEAK_CYCLES = 1.5  # a peak's half width, in cycles a segment
# The share of the power that a peak must hold above its flanks in one segment. Noise seldom reaches it.
_LEAST_PROMINENCE = 0.22
_MOST_SEGMENTS = 15  # more do not lower that, since the rate itself wanders


def _leads(series: Series) -> list[int]:
    if series.selection.lead is not None and series.lead is not None:
        candidates = [series.lead]
    else:
        candidates = list(range(len(series.record.leads))) if series.record else []
    return [at for at in candidates if series.record.leads[at].is_ecg and series.record.leads[at].fs]


def _qrs_descriptors(series: Series, lead: int, bands: HrvBands) -> Floats:
    """Each complex's size, steepness and balance of R and S, as rows. A shift of a sample changes none."""
    fs = series.record.leads[lead].rate
    reach = max(round(_HALF_QRS_S[bands.species] * fs), 2)
    offsets = np.arange(-reach, reach + 1)
    descriptors = np.full((3, len(series.times)), np.nan)
    with muted_progress():
        for which, x, marks in read_around(
            series.record, lead, np.rint(series.times * fs).astype(np.int64), ""
        ):
            qrs = windows(x, marks, offsets)
            qrs -= qrs.mean(axis=1, keepdims=True)
            size = qrs.std(axis=1)
            balance = (qrs * qrs * qrs).mean(axis=1) / np.maximum(size, 1e-9) ** 3
            descriptors[:, which] = size, np.diff(qrs).std(axis=1), balance
    if series.labels is not None and (sinus := np.isin(series.labels, SINUS_SYMBOLS)).mean() > 0.5:
        descriptors[:, ~sinus] = np.nan
    return descriptors


def _density(series: Series, descriptor: Floats, bands: HrvBands, segment: float, grid: Grid) -> Floats:
    density, known = np.zeros(len(grid.frequencies)), descriptor[np.isfinite(descriptor)]
    if len(known) > len(descriptor) / 2:
        low, middle, high = np.quantile(known, [0.1, 0.5, 0.9])
        clipped = np.clip(descriptor, 1.5 * low - middle / 2, 1.5 * high - middle / 2) - middle
        for first, last in usable_pieces(series, bands):
            times, values = series.times[first : last + 1], clipped[first : last + 1]
            valid = np.isfinite(values)
            if valid.mean() > 0.5 and high - low > 1e-6 * abs(middle):
                density += valid.sum() * welch_density(times[valid], values[valid], segment, grid)
    return density


def _prominence(frequencies: Floats, shares: Floats, width: float) -> Floats:
    """The share of the power within `width` of each frequency, less that in the higher of its two flanks."""
    reach = max(round(width / (frequencies[1] - frequencies[0])), 1)
    near = np.convolve(np.pad(shares, 3 * reach, "edge"), np.ones(2 * reach + 1), "valid")
    return np.asarray(near[2 * reach : -2 * reach] - np.maximum(near[: -4 * reach], near[4 * reach :]))


@feature(
    id="breathing",
    name="Breathing rate",
    meaning="The rate at which the QRS complex waxes and wanes. HF means little unless it holds this rate.",
    source="Moody, Mark, Zoccola & Mantero 1985",
    columns=(Column("breathing_per_min", "Breathing", "/min"), Column("breathing_hz", "Breathing", "Hz")),
    least_points=30,
    parameters=BAND_PARAMETERS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
    takes_flat=True,
)
def breathing(series: Series, **chosen_bands: Any) -> Outcome:
    if not (leads := _leads(series)[:_MOST_LEADS]):
        raise Undefined("It needs an ECG lead. From intervals alone, hrv_peaks gives HF's peak.")
    bands = choose_bands(series, "breathing", **chosen_bands)
    hf_from, hf_to = bands.limits["hf"]
    segment, slowest, fastest = _SEGMENT_CYCLES / hf_from, hf_from / 2.5, 0.48 * bands.beat_rate
    grid, width = Grid.resolving(2 * segment, bands.rate, fastest), _PEAK_CYCLES / segment
    frequencies = grid.frequencies
    searched = frequencies >= slowest
    combined = np.zeros(len(frequencies))
    for lead in leads:
        for descriptor in _qrs_descriptors(series, lead, bands):
            density = _density(series, descriptor, bands, segment, grid)
            if density[searched].any():
                shares = density / density[searched].sum()
                combined += shares * max(_prominence(frequencies, shares, width)[searched].max(), 0)
    unclear = "The QRS complex follows no steady rhythm of breathing; try a shorter or cleaner window."
    if not combined.any():
        raise Undefined(unclear)
    combined /= combined[searched].sum()
    prominence = _prominence(frequencies, combined, width)[searched]
    near, spectrum = frequencies[searched][prominence.argmax()], PowerSpectrum(frequencies, combined)
    rate = spectrum.peak(max(near - width, slowest), near + width)
    segments = min(len(series.times) / bands.beat_rate / segment, _MOST_SEGMENTS)
    least = _LEAST_PROMINENCE / math.sqrt(segments)
    if prominence.max() < least or math.isnan(rate):
        raise Undefined(unclear)
    cautions = [bands.note]
    rival = prominence[np.abs(frequencies[searched] - near) > 2 * width].max(initial=0)
    if prominence.max() < max(1.6 * least, 2 * rival) or successive(series).mean() < 0.8:
        cautions.append("The peak is weak, has a rival, or rests on few beats; check it in the plot.")
    if not hf_from <= rate <= hf_to:
        edge = "lower hrv_freq.hf_from" if rate < hf_from else "raise hrv_freq.hf_to"
        cautions.append(
            f"Breathing at {rate:.2f} Hz is outside HF ({hf_from:g} to {hf_to:g} Hz), so HF and LF/HF "
            f"miss it; {edge}, or use RMSSD."
        )
    layers = (
        Span("HF", 60 * hf_from, 60 * hf_to, 2),
        Line("_power", 60 * frequencies[searched], combined[searched] / combined[searched].max(), "ink"),
        Guide(f"{60 * rate:.1f} /min", "x", 60 * rate, 1),
    )
    chart = Chart("Spectrum of the QRS complex's changes", "Breaths a minute", "Relative power", layers)
    return Outcome(
        {"breathing_per_min": 60 * rate, "breathing_hz": rate},
        note=" ".join(filter(None, cautions)),
        derived=bands.derived,
        charts=lambda: (chart,),
    )
