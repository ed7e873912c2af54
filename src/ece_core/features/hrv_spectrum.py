"""Heart rate variability in frequency: the bands' powers and peaks, and the spectrum of a whole day."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.features.hrv import TASK_FORCE, interval_note
from ece_core.features.hrv_bands import BAND_PARAMETERS, NAMES, TREND_PARAMETERS, HrvBands, choose_bands
from ece_core.measures import variability
from ece_core.measures.long_spectrum import long_spectrum
from ece_core.measures.scaling import fit_power_law
from ece_core.measures.variability import Grid, PowerSpectrum
from ece_core.series.model import Series
from ece_core.series.notes import LONGEST_PLAUSIBLE_RR_S
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.support.arrays import Floats
from ece_core.support.charts import Band, Chart, Guide, Layer, Line, Span
from ece_core.support.errors import Undefined

_SOURCE = f"{TASK_FORCE}; Tarvainen, Ranta-aho & Karjalainen 2002"
_WIDEST_BRIDGE = 20  # beats; a longer gap parts the series, as a break does
_LEAST_BEATS = 10  # in a piece
_MOST_MISSING = 0.05  # of the time, before it gets a note
_NO_POWER = 1e-12  # ms²
_SLOPE_BAND = (1e-4, 1e-2)  # Hz
_LEAST_DAY_S, _WHOLE_DAY_S = 600, 18 * 3600
_METHODS = {"welch": "Welch", "lomb": "Lomb-Scargle", "ar": "autoregressive"}
_PARAMETERS = (
    Parameter(
        "segment", float, 256.0, "The length of the segments whose spectra are averaged.", 60, 3600, "s"
    ),
    Parameter(
        "method",
        str,
        "welch",
        "Welch's, Lomb and Scargle's, which interpolates nothing, or an autoregressive model.",
        choices=tuple(_METHODS),
    ),
    Parameter("order", int, 16, "The order of the autoregressive model.", 2, 50),
    *TREND_PARAMETERS,
    *BAND_PARAMETERS,
)

Piece = tuple[Floats, Floats]  # times in s, and values


def _seconds(piece: Piece) -> float:
    return float(piece[0][-1] - piece[0][0])


def usable_pieces(series: Series, bands: HrvBands) -> list[tuple[int, int]]:
    """The first and the last point of each unbroken part of the window that is long enough for HF."""
    times, least, widest = series.times, bands.least_seconds["hf"], _WIDEST_BRIDGE / bands.beat_rate
    # The series rr keeps a gap as an interval, which belongs to neither side.
    ends_piece = (times[1:] - times[:-1] > widest) | (series.values[:-1] > widest)
    bounds = pairwise(sorted({0, *series.breaks, *(ends_piece.nonzero()[0] + 1).tolist(), len(times)}))
    seconds = {(first, stop - 1): times[stop - 1] - times[first] for first, stop in bounds}
    usable = [ends for ends in seconds if seconds[ends] >= least and ends[1] - ends[0] >= _LEAST_BEATS]
    if not usable:
        what = "window" if len(seconds) == 1 else "longest unbroken piece"
        raise Undefined(
            f"The {what} spans {max(seconds.values()):.0f} s, and a spectrum needs {least} s or more."
        )
    return usable


def _interval_pieces(series: Series, bands: HrvBands) -> tuple[list[Piece], float]:
    """The usable pieces in ms from the first value, and the share of their time that has no interval."""
    usable = usable_pieces(series, bands)
    # An interval too long to be a heart's is a gap that the series rr has kept.
    covered = (series.values * (series.values <= LONGEST_PLAUSIBLE_RR_S)).cumsum()

    def missing_between(bounds: list[tuple[int, int]]) -> float:
        seconds = sum(series.times[last] - series.times[first] for first, last in bounds)
        return float(1 - sum(covered[last] - covered[first] for first, last in bounds) / seconds)

    unbroken = [(first, stop - 1) for first, stop in pairwise((0, *series.breaks, len(covered)))]
    if (missing := missing_between(unbroken)) > 0.5:
        raise Undefined(f"Gaps and removed intervals take up {missing:.0%} of the window.")
    values = 1000 * (series.values - series.values[0])
    pieces = [(series.times[first : last + 1], values[first : last + 1]) for first, last in usable]
    return pieces, missing_between(usable)


def _missing_note(missing: float, method: str) -> str:
    if missing <= _MOST_MISSING:
        return ""
    if method == "lomb":
        return f"{missing:.0%} of the window has no intervals, which spreads slow power into HF."
    return f"{missing:.0%} of the window is interpolated, which lowers the power."


@dataclass(frozen=True, eq=False)
class _Analysis:
    spectrum: PowerSpectrum
    bands: HrvBands
    method: str
    powers: dict[str, float]  # of the bands that the window is long enough for
    reasons: dict[str, str]  # for the others
    note: str
    derived: dict[str, float]

    def outcome(self, values: dict[str, float], reasons: dict[str, str], *marks: Layer) -> Outcome:
        return Outcome(
            values, reasons, self.note, self.bands.detail, self.derived, lambda: self._charts(marks)
        )

    def _charts(self, marks: tuple[Layer, ...]) -> tuple[Chart, ...]:
        layers: list[Layer] = []
        for name, power in self.powers.items():
            frequencies, density = self.spectrum.band(*self.bands.limits[name])
            label = f"{name.upper()} {power:.{0 if power >= 10 else 2}f} ms²"
            layers.append(Band(label, frequencies, np.zeros(len(density)), density, NAMES.index(name)))
        layers += [*marks, Line("_density", self.spectrum.frequencies, self.spectrum.density, "ink")]
        title = f"Spectrum of the intervals ({_METHODS[self.method]})"
        return (Chart(title, "Frequency (Hz)", "Power density (ms²/Hz)", tuple(layers)),)


def _peak_above_hf(spectrum: PowerSpectrum, bands: HrvBands, hf: float, feature_id: str) -> str:
    """Warn of breathing that is too fast for the bands: a narrow peak above HF that outweighs all of HF."""
    top, end = bands.edges[-1], float(spectrum.frequencies[-1])
    above = spectrum.power(top, end) if end > 1.3 * top else 0.0
    if above <= max(hf, _NO_POWER) or math.isnan(peak := spectrum.peak(top, end)):
        return ""
    low, high = max(0.9 * peak, top), min(1.1 * peak, end)
    near = spectrum.power(low, high)
    if near < hf or near / (high - low) < 2 * (above - near) / max(end - top - (high - low), 1e-9):
        return ""
    return (
        f"A peak at {peak:.2f} Hz lies above HF and outweighs it, as with fast breathing; "
        f"raise {feature_id}.hf_to, or for a newborn set {feature_id}.bands=newborn."
    )


def _pooled(pieces: list[Piece], densities: list[Floats], grid: Grid, bands: HrvBands, span: float) -> Floats:
    """Each piece counts by its length, and only in the bands that it is long enough for."""
    if len(pieces) == 1:
        return densities[0]
    band = np.searchsorted(bands.edges[1:3], grid.frequencies, side="right")
    needed = np.minimum(list(bands.least_seconds.values()), span)[band]
    seconds = np.array([[_seconds(piece)] for piece in pieces])
    return np.average(densities, axis=0, weights=seconds * (needed <= seconds))


def _analyse(
    series: Series,
    feature_id: str,
    *,
    segment: float,
    method: str,
    order: int,
    detrend: str,
    smoothing: float | None,
    **chosen_bands: Any,
) -> _Analysis:
    bands = choose_bands(series, feature_id, **chosen_bands)
    pieces, missing = _interval_pieces(series, bands)
    derived, least, smoothing = bands.derived, bands.least_seconds, smoothing or bands.smoothing
    if detrend != "none":
        pieces = [(t, x - variability.trend(t, x, detrend, bands.rate, smoothing)) for t, x in pieces]
        derived |= {"smoothing": smoothing} if detrend == "smoothness" else {}
    span = min(segment, max(map(_seconds, pieces)))
    grid = Grid.resolving(span, bands.rate, max(1.25 * bands.edges[-1], bands.beat_rate / 2))
    estimators: dict[str, Callable[..., Floats]] = {
        "welch": variability.welch_density,
        "lomb": variability.lomb_density,
        "ar": partial(variability.autoregressive_density, order=order),
    }
    densities = [estimators[method](*piece, segment, grid) for piece in pieces]
    spectrum = PowerSpectrum(grid.frequencies, _pooled(pieces, densities, grid, bands, span))
    powers = {name: spectrum.power(*limits) for name, limits in bands.limits.items() if span >= least[name]}
    what = "a window" if len(pieces[0][0]) == len(series.times) else "an unbroken piece"
    reasons = {
        name: f"{name.upper()} needs {what} and a segment of {least[name]} s or more."
        for name in NAMES
        if name not in powers
    }
    fast = _peak_above_hf(spectrum, bands, powers.get("hf", math.inf), feature_id)
    note = interval_note(series, bands.note, _missing_note(missing, method), fast)
    return _Analysis(spectrum, bands, method, powers, reasons, note, derived)


@feature(
    id="hrv_freq",
    name="HRV in frequency",
    meaning="The intervals' power in the bands VLF, LF and HF: for an adult, to 0.04, 0.15 and 0.4 Hz.",
    source=_SOURCE,
    columns=(
        *(Column(f"hrv_{name}_ms2", name.upper(), "ms²") for name in NAMES),
        Column("hrv_total_ms2", "Total power", "ms²"),
        Column("hrv_lf_hf", "LF/HF"),
        Column("hrv_lf_nu", "LF share", "%"),
        Column("hrv_hf_nu", "HF share", "%"),
    ),
    least_points=30,
    parameters=_PARAMETERS,
    series=INTERVAL_SERIES,
    revision=2,
    spans_gaps=True,
    takes_flat=True,
)
def hrv_freq(series: Series, **parameters: Any) -> Outcome:
    found = _analyse(series, "hrv_freq", **parameters)
    values = {f"hrv_{name}_ms2": power for name, power in found.powers.items()}
    values["hrv_total_ms2"] = found.spectrum.power(0, found.bands.edges[-1])
    lf, hf = found.powers.get("lf"), found.powers.get("hf", 0)
    if lf is not None and hf > _NO_POWER:
        values |= {"hrv_lf_hf": lf / hf, "hrv_lf_nu": 100 * lf / (lf + hf), "hrv_hf_nu": 100 * hf / (lf + hf)}
    reasons = {f"hrv_{name}_ms2": reason for name, reason in found.reasons.items()}
    reasons |= dict.fromkeys(("hrv_lf_hf", "hrv_lf_nu", "hrv_hf_nu"), found.reasons.get("lf", "HF is 0."))
    return found.outcome(values, reasons)


@feature(
    id="hrv_peaks",
    name="HRV peak frequencies",
    meaning="The frequency of the spectrum's highest peak in each band. HF's is usually the breathing rate.",
    source=_SOURCE,
    columns=tuple(Column(f"hrv_{name}_peak_hz", f"{name.upper()} peak", "Hz") for name in NAMES),
    least_points=30,
    parameters=_PARAMETERS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def hrv_peaks(series: Series, **parameters: Any) -> Outcome:
    found = _analyse(series, "hrv_peaks", **parameters)
    peaks = {
        name: found.spectrum.peak(*found.bands.limits[name])
        for name, power in found.powers.items()
        if power > _NO_POWER
    }
    reasons = {
        name: found.reasons.get(name, f"The spectrum has no peak in {name.upper()}.") for name in NAMES
    }
    if not np.isfinite(list(peaks.values())).any():
        raise Undefined("The spectrum has no peak in any band.")
    return found.outcome(
        {f"hrv_{name}_peak_hz": peak for name, peak in peaks.items()},
        {f"hrv_{name}_peak_hz": reason for name, reason in reasons.items()},
        *(Guide(f"_{name} peak", "x", peak) for name, peak in peaks.items() if math.isfinite(peak)),
    )


@feature(
    id="hrv_day",
    name="HRV of a whole day",
    meaning="The power in each band down to ULF in the whole window's spectrum, and its power-law slope.",
    source=f"{TASK_FORCE}; Bigger, Steinman, Rolnitzky et al. 1996",
    columns=(
        *(Column(f"hrv_day_{name}_ms2", name.upper(), "ms²") for name in ("ulf", *NAMES)),
        Column("hrv_day_total_ms2", "Total power", "ms²"),
        Column("hrv_day_slope", "Power-law slope"),
    ),
    least_points=300,
    parameters=BAND_PARAMETERS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
    takes_flat=True,
)
def hrv_day(series: Series, **chosen_bands: Any) -> Outcome:
    bands, span = choose_bands(series, "hrv_day", **chosen_bands), series.times[-1] - series.times[0]
    if span < _LEAST_DAY_S:
        raise Undefined(
            f"The window spans {span:.0f} s, and ULF needs {_LEAST_DAY_S} s or more; use hrv_freq."
        )
    pieces, missing = _interval_pieces(series, bands)
    spectrum = long_spectrum(pieces, bands.rate, np.array(bands.edges))
    powers = dict(zip(("ulf", *NAMES), spectrum.powers.tolist(), strict=True))
    values = {f"hrv_day_{name}_ms2": power for name, power in powers.items()}
    values["hrv_day_total_ms2"] = sum(powers.values())
    shown = spectrum.frequencies <= 1.25 * bands.edges[-1]
    lowest = spectrum.frequencies.min(initial=bands.edges[0] / 10)
    layers: list[Layer] = [
        Span(f"{name.upper()} {powers[name]:.0f} ms²", *limits, tone)
        for (name, limits), tone in zip(
            {"ulf": (lowest, bands.edges[0]), **bands.limits}.items(), (3, 0, 1, 2), strict=True
        )
    ]
    layers.append(Line("_density", spectrum.frequencies[shown], spectrum.density[shown], "ink"))
    fitted = (spectrum.frequencies > _SLOPE_BAND[0]) & (spectrum.frequencies < _SLOPE_BAND[1])
    seconds = np.array([_seconds(piece) for piece in pieces])
    no_slope = "The slope needs 2.8 hours of intervals, for one wave of 0.0001 Hz."
    if values["hrv_day_total_ms2"] <= _NO_POWER:
        no_slope = "The intervals do not vary."
    elif seconds.sum() >= 1 / _SLOPE_BAND[0] and np.count_nonzero(fitted) > 2:
        fit = fit_power_law(spectrum.frequencies[fitted], spectrum.density[fitted])
        values["hrv_day_slope"] = fit.slope
        layers.append(Line(f"slope {fit.slope:.2f}", fit.scales, fit.fitted, 6, dashed=True))
    cautions = [bands.note, _missing_note(missing, "welch")]
    if seconds.sum() < _WHOLE_DAY_S:
        cautions.append(
            f"ULF and the total are of {seconds.sum() / 3600:.1f} h, less than a day's 18; "
            "compare them only with windows as long."
        )
    if (short := seconds[seconds < bands.least_seconds["vlf"]].sum() / seconds.sum()) > 0.25:
        cautions.append(
            f"{short:.0%} of the time is in pieces too short for VLF, part of which counts as ULF."
        )
    title, y_label = "Spectrum of the whole window", "Power density (ms²/Hz)"
    chart = Chart(title, "Frequency (Hz)", y_label, tuple(layers), log_x=True, log_y=True)
    note = interval_note(series, *cautions)
    return Outcome(values, {"hrv_day_slope": no_slope}, note, bands.detail, bands.derived, lambda: (chart,))
