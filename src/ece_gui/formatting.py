"""Numbers and times as the app writes them."""

import math
from dataclasses import dataclass

from ece_core.records.clock import DAY

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


def clock_text(seconds: float, decimals: int = 0) -> str:
    """1:02:03.5, or 2:03.5 within the first hour."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:0{2 + bool(decimals) + decimals}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def length_text(seconds: float) -> str:
    """4.2 s, 5 min 10 s or 3 h 20 min."""
    if seconds < 59.95:
        return f"{seconds:.3g} s" if seconds >= 10 else f"{seconds:.2g} s"
    large, small = divmod(round(seconds) if seconds < 3599.5 else round(seconds / 60), 60)
    units = ("min", "s") if seconds < 3599.5 else ("h", "min")
    return f"{large} {units[0]}" + (f" {small} {units[1]}" if small else "")


@dataclass(frozen=True)
class Clock:
    """Writes a record's moments: as the time of day where `start` gives that, or else from its start."""

    start: float | None = None  # seconds after midnight

    def text(self, moment: float, decimals: int = 0) -> str:
        if self.start is None:
            return clock_text(moment, decimals)
        hours, rest = divmod(round(self.start + moment, decimals) % DAY, 3600)
        return f"{hours:02.0f}:{clock_text(rest, decimals).zfill(5 + bool(decimals) + decimals)}"

    def stamp(self, moment: float, decimals: int = 0) -> str:
        """Always with the hour, so that minutes and seconds are not taken for a time of day."""
        text = self.text(moment, decimals)
        return text if text.count(":") == 2 else f"0:{text.zfill(5 + bool(decimals) + decimals)}"

    def ticks(self, low: float, high: float, most: float, least_step: float = 0) -> list[tuple[float, str]]:
        step, offset = max(clock_step(high - low, most), least_step), self.start or 0.0
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        moments = [time - offset for time in multiples(max(low, 0) + offset, high + offset, step)]
        if self.start is None and high < 60:
            return [(moment, f"{moment:.{decimals}f}") for moment in moments]
        cut = -3 if self.start is not None and step >= 60 else None
        return [(moment, self.text(moment, decimals)[:cut]) for moment in moments]

    def unit(self, latest: float) -> str:
        if self.start is not None:
            return "clock"
        return "s" if latest < 60 else "min:s" if latest < 3600 else "h:min:s"

    def moment_of(self, text: str) -> float | None:
        """With a clock, 23:15 is a time of day. Any other time counts from the record's start."""
        seconds = parse_clock(text)
        if seconds is None or self.start is None or ":" not in text:
            return seconds
        return (seconds * (60 if text.count(":") == 1 else 1) - self.start) % DAY


def parse_clock(text: str) -> float | None:
    """Seconds from 90, 1:30, 0:01:30, 90s or 1.5min."""
    text = text.strip().lower().replace(",", ".")
    factor = 1.0
    for unit, seconds in (("min", 60.0), ("ms", 0.001), ("h", 3600.0), ("s", 1.0)):
        if text.endswith(unit):
            text, factor = text.removesuffix(unit), seconds
            break
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        return None
    if len(parts) > 3 or not all(0 <= part < math.inf for part in parts):
        return None
    return factor * sum(part * 60**power for power, part in enumerate(reversed(parts)))


def round_step(span: float, most: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that cuts `span` into `most` parts or fewer."""
    rough = span / max(most, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))


def clock_step(span: float, most: float) -> float:
    step = round_step(span, most)
    return step if step < 1 else next((each for each in _CLOCK_STEPS if each >= span / max(most, 1)), step)


def multiples(low: float, high: float, step: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def round_ticks(low: float, high: float, most: float) -> list[float]:
    return multiples(low, high, round_step(high - low, most)) if high > low else []


def scale_ticks(low: float, high: float, most: float) -> list[float]:
    """Round ticks, but two at least, since one gives no scale."""
    ticks = round_ticks(low, high, most)
    if len(ticks) < 2 and len(finer := round_ticks(low, high, 12)) > 1:
        return [finer[0], finer[-1]]
    return ticks
