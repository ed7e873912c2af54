"""What a user chooses of a record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ece_core.beats.clean import STRENGTHS
from ece_core.beats.source import DETECTORS
from ece_core.records.model import Record
from ece_core.records.paths import absolute
from ece_core.series.exclusion import parse_exclusions
from ece_core.series.presets import PRESET_SETTINGS
from ece_core.series.times import (
    Extent,
    is_clock,
    parse_extent,
    parse_moment,
    parse_range,
    parse_time,
    seconds_into,
    seconds_of,
    stretch_into,
    time_text,
)
from ece_core.support.errors import EceError, unknown_choice

SIGNAL = "signal"
INTERVAL_SERIES = ("rr", "nn")
SHAPE_SERIES = ("r-amplitude", "qrs-duration", "rt")
SERIES_KINDS = (SIGNAL, *INTERVAL_SERIES, *SHAPE_SERIES)
PRESETS = tuple(dict.fromkeys([*PRESET_SETTINGS, "ece2007"]))
STANDARD_CLEANING = "standard"
CLEANING_FIELDS = ("cleaning", "interpolate", "rr_limits")  # they apply to the nn series alone
_FILTERS = ("baseline_filter", "mains_filter", "resample")
MAX_DIM = 100
MAX_DELAY = 1_000_000
_RESAMPLING_RATES = (1, 100_000)


def _whole_number(value: object, name: str, most: int, other: str = "") -> int:
    text = str(value).strip()
    if not (text.isdecimal() and len(text) < 19 and 1 <= int(text) <= most):
        raise EceError(f"{name} must be a whole number from 1 to {most:,}{other}, not '{value}'.")
    return int(text)


def _rate(value: object) -> float | None:
    """0 turns a preset's resampling off."""
    try:
        rate = float(str(value))
    except ValueError:
        rate = math.nan
    low, high = _RESAMPLING_RATES
    if not (rate == 0 or low <= rate <= high):
        raise EceError(f"The rate to resample to must be from {low} to {high:,} Hz, not '{value}'.")
    return rate or None


def _limits(text: str) -> str:
    shortest, longest = parse_range(str(text), "The intervals' limits")
    if is_clock(shortest) or is_clock(longest):
        raise EceError(f"The intervals' limits must be two lengths, such as 300ms-2s, not '{text}'.")
    return f"{shortest}-{longest}"


@dataclass(frozen=True)
class Selection:
    """A series of a record, a window of it and its embedding. None means the record's default."""

    series: str | None = None
    lead: str | int | None = None  # None: the first ECG lead, and every one for the beats and the survey
    annotator: str | None = None
    rhythm_annotator: str | None = None
    detector: str | None = None  # detect the beats, even where there are annotations
    start: Extent = 0
    points: Extent = 1000  # or "all"
    dim: int = 2
    delay: int | str = 1  # or "auto"
    preset: str | None = None
    baseline_filter: bool = False
    mains_filter: int | None = None  # Hz
    end: str | None = None  # a time that no window reaches past
    exclude: str | None = None  # findings and stretches of time, such as "af,600s-720s"
    resample: float | None = None  # Hz
    cleaning: str = STANDARD_CLEANING
    interpolate: bool = False
    rr_limits: str | None = None  # such as "0.3s-2s"; None follows the series' own rate

    def __post_init__(self) -> None:
        for what, given, choices in (
            ("series", self.series, SERIES_KINDS),
            ("detector", self.detector, DETECTORS),
            ("preset", self.preset, PRESETS),
            ("strength of cleaning", self.cleaning, STRENGTHS),
        ):
            if given is not None and given not in choices:
                raise unknown_choice(what, given, choices)
        if self.mains_filter not in (None, 50, 60):
            raise EceError(f"The mains filter must be 50 or 60 Hz, not '{self.mains_filter}'.")
        if self.annotator and self.detector:
            raise EceError("Beats come from an annotator or from the detector; choose one of the two.")
        parsed: dict[str, Any] = {
            "start": parse_moment(self.start, "The start"),
            "dim": _whole_number(self.dim, "The dimension d", MAX_DIM),
        }
        if self.points != "all":
            parsed["points"] = parse_extent(self.points, "The number of points N", least=1)
        if self.delay != "auto":
            parsed["delay"] = _whole_number(self.delay, "The delay T", MAX_DELAY, ", or auto")
        if self.end is not None:
            parsed["end"] = parse_time(self.end, "The end")
            times = parsed["start"], parsed["end"]
            if not any(map(is_clock, times)) and (seconds_of(times[0]) or 0) >= (seconds_of(times[1]) or 0):
                raise EceError(f"The end {self.end} must be after the start {self.start}.")
        if self.exclude is not None:
            parsed["exclude"] = parse_exclusions(self.exclude).text
        if self.resample is not None:
            parsed["resample"] = _rate(self.resample)
        if self.rr_limits is not None:
            parsed["rr_limits"] = _limits(self.rr_limits)
        for name, value in parsed.items():
            object.__setattr__(self, name, value)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The shortest and the longest interval that cleaning keeps, in seconds."""
        if self.rr_limits is None:
            return None
        shortest, longest = self.rr_limits.split("-")
        return float(shortest[:-1]), float(longest[:-1])

    def from_start(self, start: Extent) -> "Selection":
        """The same window elsewhere. Only the start is checked, as this is done for each row of a batch."""
        if start == self.start:
            return self
        moved = object.__new__(Selection)
        vars(moved).update(vars(self), start=parse_moment(start, "The start"))
        return moved

    def off_the_clock(self, record: Record) -> "Selection":
        """The same selection, with its clock times as times from the record's start."""
        if not (is_clock(self.start) or is_clock(self.end)):
            return self
        if isinstance(self.start, str) and self.end:
            first, last = stretch_into(record, self.start, self.end)
            return replace(self, start=time_text(first), end=time_text(last) if math.isfinite(last) else None)
        start = self.start if isinstance(self.start, int) else time_text(seconds_into(record, self.start))
        end = self.end and time_text(seconds_into(record, self.end, after=0.0))
        return replace(self, start=start, end=end)


def with_preset(selection: Selection, name: str | None) -> Selection:
    """The selection with a preset's name and settings."""
    return replace(selection, preset=name, **PRESET_SETTINGS.get(name or "", {}))


def with_choices(selection: Selection, choices: Mapping[str, Any], fills_stretch: bool = False) -> Selection:
    """Lay a user's choices over a selection, and over the settings of a preset that is among them.

    Choosing how to clean implies the nn series. With `fills_stretch`, a window of no given length is all.
    """
    given = {
        item.name: choices[item.name] for item in fields(Selection) if choices.get(item.name) is not None
    }
    implied: dict[str, Any] = dict(PRESET_SETTINGS.get(str(given.get("preset")), {}))
    if selection.series is None and given.keys() & CLEANING_FIELDS:
        implied["series"] = "nn"
    if fills_stretch and selection.points == Selection.points:
        implied.setdefault("points", "all")
    if given.keys() & {"annotator", "detector"}:  # the one that is given replaces the other
        implied |= {"annotator": None, "detector": None}
    for name in given.keys() & {"annotator", "rhythm_annotator"}:  # a worker may be in another folder
        if not given[name].replace("_", "").isalnum() and Path(given[name]).is_file():
            given[name] = str(absolute(given[name]))
    chosen = implied | given
    if chosen.get("series", selection.series) not in (None, SIGNAL):  # a preset's filters are for the signal
        chosen = {name: value for name, value in chosen.items() if name in given or name not in _FILTERS}
    return replace(selection, **chosen)


def idle_cleaning(selection: Selection, options: Mapping[str, Any]) -> list[str]:
    if selection.series == "nn":
        return []
    return [
        f"--{name.replace('_', '-')} applies to the series nn alone, and does nothing to {selection.series}."
        for name in CLEANING_FIELDS
        if options.get(name) not in (None, False, "none")
    ]
