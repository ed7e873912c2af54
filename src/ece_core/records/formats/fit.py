"""Garmin's FIT files, through fitdecode: the RR intervals of an activity that logged HRV."""

import io
import warnings
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records.clock import UNZONED_CLOCK, Start, start_at
from ece_core.records.formats.device import device_record, read_whole
from ece_core.records.formats.reader import Reader, reporting_damage
from ece_core.records.model import Event, Hints, Record
from ece_core.records.timed_intervals import beats_of_intervals, missing_before
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

_LISTS = ("hrv", "beat_intervals", "raw_bbi")  # the messages that hold intervals, the usual one first
_CLOCK_SLACK = 2.5  # s: intervals are written some time after the last whole second that is stamped
_LONGEST_INTERVAL = 65.0  # s; the greatest value stands for none


@dataclass
class _Log:
    intervals: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # each with its stamp, in s
    laps: list[tuple[float, float]] = field(default_factory=list)
    first: datetime | None = None
    now: float = 0.0  # s after `first`
    zone: timedelta | None = None

    def add(self, message: Any) -> None:
        stamp = message.get_value("timestamp", fallback=None)
        if isinstance(stamp, datetime) and message.name in ("record", "event", *_LISTS):
            self.first = self.first or stamp
            self.now = (stamp - self.first).total_seconds()
        if message.name in _LISTS:
            stored = message.get_value("time", fallback=None)
            values = (
                stored if isinstance(stored, tuple) else [item.value for item in message.get_fields("time")]
            )
            seconds = [value / (1 if message.name == "hrv" else 1000) for value in values if value]
            listed = self.intervals.setdefault(message.name, [])
            listed += [(value, self.now) for value in seconds if 0 < value < _LONGEST_INTERVAL]
        elif message.name == "lap" and self.first:
            began, lasted = (
                message.get_value(name, fallback=None) for name in ("start_time", "total_elapsed_time")
            )
            if isinstance(began, datetime) and isinstance(lasted, float):
                self.laps.append(((began - self.first).total_seconds(), lasted))
        elif message.name == "activity" and isinstance(stamp, datetime):
            local = message.get_value("local_timestamp", fallback=None)
            if isinstance(local, datetime) and abs(local - stamp) < timedelta(hours=15):
                self.zone = local - stamp


def _read_log(path: Path, problems: list[str]) -> _Log:
    import fitdecode

    log = _Log()
    content = read_whole(path)
    is_cut = len(content) < content[0] + int.from_bytes(content[4:8], "little") + 2
    with reporting_damage(path.name, "FIT", in_library=True), warnings.catch_warnings(action="ignore"):
        try:
            for frame in fitdecode.FitReader(io.BytesIO(content), check_crc=fitdecode.CrcCheck.RAISE):
                checkpoint()
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    log.add(frame)
        except fitdecode.FitCRCError:
            raise EceError(f"{path.name} is damaged: it fails its checksum.") from None
        except fitdecode.FitEOFError:
            if not is_cut or not any(log.intervals.values()):
                raise
            problems.append(
                f"{path.name} is cut short, so it cannot be checked; the intervals up to there are used."
            )
    return log


def _read(path: Path, _: Hints) -> Record:
    problems: list[str] = []
    log = _read_log(path, problems)
    listed = next(filter(None, map(log.intervals.get, _LISTS)), None)
    if not listed:
        raise EceError(
            f"{path.name} holds no RR intervals, and the heart rate cannot stand in for them; "
            "turn on Log HRV in the watch, and wear a chest strap."
        )
    seconds, stamps = np.array(listed).T
    missing = missing_before(stamps, seconds, _CLOCK_SLACK)
    beats = beats_of_intervals(np.rint(1000 * seconds).astype(np.int64), 1000.0, missing)
    if missing.any():
        problems.append(
            f"By the clock of {path.name}, beats are missing in {np.count_nonzero(missing)} places "
            f"({missing.sum():.0f} s in all); no interval spans such a gap."
        )
    # The strap may have found the heart only after the start.
    zero = float(stamps[0]) if stamps[0] > _CLOCK_SLACK and np.ptp(stamps) else 0.0
    start = (
        start_at(log.first + timedelta(seconds=zero) + (log.zone or timedelta())) if log.first else Start()
    )
    laps = [
        Event(max(began - zero, 0.0), began + lasted - zero, f"Lap {number}")
        for number, (began, lasted) in enumerate(log.laps, start=1)
        if began + lasted > zero
    ]
    inferred = {"clock": UNZONED_CLOCK} if log.first and log.zone is None else {}
    return device_record(
        path, "FIT, RR intervals", [], start, beats, events=laps, warnings=problems, inferred=inferred
    )


READER = Reader(
    name="Garmin FIT",
    endings=(".fit",),
    claims=lambda _, start: start[8:12] == b".FIT" and start[0] in (12, 14),
    read=_read,
)
