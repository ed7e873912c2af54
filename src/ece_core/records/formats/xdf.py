"""XDF, from the Lab Streaming Layer, through pyxdf.

A stream's stamps often tell when its packets arrived, so the samples count as evenly spaced, and only a
lasting delay as a gap.
"""

import io
import logging
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.clock import Start, start_in_text
from ece_core.records.formats.device import Channel, device_record, read_whole
from ece_core.records.formats.reader import Reader, reporting_damage
from ece_core.records.leads import is_ecg_name
from ece_core.records.model import Annotations, Event, Hints, Record
from ece_core.records.safe_xml import parse_xml, text_of
from ece_core.records.timed_intervals import beats_of_intervals, missing_before
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _FOOTER = 1, 2, 3, 6
_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 2}
_INTERVALS = re.compile(r"(?<![a-z])(rr|ibi|ppi)", re.IGNORECASE)
_CATCH_UP = 10.0  # s, within which packets that were only held up have arrived
_PACKET_SLACK = 0.25  # s


class _Stream(NamedTuple):
    name: str
    kind: str
    fs: float
    storage: str
    channels: list[tuple[str, str, bool]]  # each one's name and unit, and whether it is called an ECG


def _describe(info: Element, file: str) -> _Stream:
    name, kind, count = text_of(info, "name"), text_of(info, "type"), int(text_of(info, "channel_count"))
    limits.check_limit(count, limits.MAX_LEADS, "channels", file)
    listed = [*info.findall("desc/channels/channel"), *[Element("channel")] * count][:count]
    channels = []
    for number, channel in enumerate(listed, start=1):
        label = text_of(channel, "label") or text_of(channel, "name")
        own_kind = text_of(channel, "type") or (kind if count > 1 else f"{kind} {name}")
        is_ecg = bool(re.search("e[ck]g", own_kind, re.IGNORECASE)) and not re.search(
            "acc", own_kind, re.IGNORECASE
        )
        label = label or (kind or "signal") + f" {number}" * (count > 1)
        channels.append((label, text_of(channel, "unit"), is_ecg or (len(label) > 2 and is_ecg_name(label))))
    return _Stream(
        name, kind, float(text_of(info, "nominal_srate")), text_of(info, "channel_format"), channels
    )


def _number(content: bytes, at: int) -> tuple[int, int]:
    """A number that begins with its own length, and the place after it."""
    size = content[at]
    return struct.unpack_from({1: "<B", 4: "<I", 8: "<Q"}[size], content, at + 1)[0], at + 1 + size


def _outline(content: bytes, file: str) -> tuple[dict[int, _Stream], int, Start]:
    """The streams, where the last whole chunk ends, and the start. It checks what pyxdf takes on trust."""
    streams: dict[int, _Stream] = {}
    at, start = 4, Start()
    while at + 4 <= len(content) and at + 1 + content[at] <= len(content):
        checkpoint()
        size, body = _number(content, at)
        if body + size > len(content):
            break
        (tag,), at = struct.unpack_from("<H", content[body : body + size]), body + size
        stream = int.from_bytes(content[body + 2 : body + 6], "little")
        if tag == _FILE_HEADER:
            start = start_in_text(text_of(parse_xml(content[body + 2 : at], file), "datetime"))
        elif tag == _STREAM_HEADER:
            streams[stream] = _describe(parse_xml(content[body + 6 : at], file), file)
            limits.check_limit(len(streams), limits.MAX_LEADS, "streams", file)
        elif tag == _FOOTER and b"<!" in content[body + 6 : at]:
            parse_xml(content[body + 6 : at], file)
        elif tag == _SAMPLES:
            count, first = _number(content, body + 6)
            least = count * (1 + len(streams[stream].channels) * _BYTES[streams[stream].storage])
            stamps, rest = divmod(at - first - least, 8)
            if stamps < 0 or (streams[stream].storage != "string" and (rest or stamps > count)):
                raise ValueError("a chunk does not hold the samples that it counts")
    return streams, at, start


def _load(content: bytes, wanted: list[int], file: str) -> dict[int, Any]:
    import pyxdf

    class Refusing(logging.Handler):
        """pyxdf only logs damage, and goes on with what follows."""

        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno >= logging.ERROR:
                raise ValueError("a chunk is corrupt")

    logger, handler = logging.getLogger("pyxdf"), Refusing()
    logger.addHandler(handler)
    try:
        with reporting_damage(file, "XDF", in_library=True), warnings.catch_warnings(action="ignore"):
            loaded, _ = pyxdf.load_xdf(io.BytesIO(content), wanted, dejitter_timestamps=False)
    finally:
        logger.removeHandler(handler)
    if not all(np.all(np.abs(stream["time_stamps"]) < 1e11) for stream in loaded):
        raise ValueError("its times are impossible")
    return {stream["info"]["stream_id"]: stream for stream in loaded if len(stream["time_stamps"])}


def _lost_samples(stamps: Floats, fs: float) -> Iterator[tuple[int, int]]:
    """The samples before which others were lost, and how many."""
    from scipy.ndimage import minimum_filter1d

    lag = stamps - np.arange(len(stamps)) / fs
    reach, jumps = min(max(round(_CATCH_UP * fs), 1), len(lag)), np.diff(lag)
    is_even = not len(jumps) or np.quantile(jumps, 0.01) > -0.25 / fs
    slack = 0.75 / fs if is_even else max(_PACKET_SLACK, 1.5 / fs)
    ahead = minimum_filter1d(lag, reach, mode="nearest", origin=-(reach // 2))
    since = 0
    for at in (np.flatnonzero((jumps > slack / 2) & (ahead[1:] - ahead[:-1] > slack)) + 1).tolist():
        lost = ahead[at] - lag[max(at - reach, since) if not is_even else at - 1 : at].min()
        if lost > slack and (is_even or len(lag) - at > reach // 4):
            yield at, round(lost * fs)
            since = at


def _channels(stream: _Stream, loaded: Any, zero: float, file: str, problems: list[str]) -> list[Channel]:
    stamps, fs = loaded["time_stamps"], stream.fs
    limits.check_rate(fs, f"The sampling rate in {file}")
    advances = np.ones(len(stamps), np.int64)
    for at, lost in _lost_samples(stamps, fs):
        advances[at] += lost
    places = advances.cumsum() - 1
    missing = int(places[-1]) + 1 - len(places)
    limits.check_gaps(missing * len(stream.channels), loaded["time_series"].size, file)
    if missing:
        problems.append(
            f"{file} lacks {missing / fs:.3g} s of its {stream.kind} stream; those samples count as invalid."
        )
    if (span := stamps[-1] - stamps[0]) > 30 and abs(places[-1] / span / fs - 1) > 0.03:
        problems.append(
            f"{file} states {fs:g} Hz for its {stream.kind} stream, which is used, but its times give "
            f"{places[-1] / span:.4g} Hz."
        )
    late = round((stamps[0] - zero) * fs)
    channels = []
    for (name, unit, is_ecg), stored in zip(stream.channels, loaded["time_series"].T, strict=True):
        values = np.full(places[-1] + 1, np.nan)
        with np.errstate(invalid="ignore"):
            values[places] = stored
        channels.append(Channel(name, unit, fs, values[max(-late, 0) :], is_ecg or None, max(late, 0) / fs))
    return channels


def _intervals(loaded: Any, file: str) -> Annotations:
    values = loaded["time_series"][:, 0].astype(np.float64)
    kept = (values > 0) & (values < 1e6)
    if (unit := plausible.interval_unit(values[kept])) is None:
        raise EceError(f"{file} holds no ECG, and its stream of intervals is neither in s nor in ms.")
    seconds = values[kept] * plausible.TIME_UNITS[unit]
    missing = missing_before(loaded["time_stamps"][kept], seconds)
    return beats_of_intervals(np.rint(1e6 * seconds).astype(np.int64), 1e6, missing)


def _choose(streams: dict[int, _Stream]) -> tuple[list[int], list[int]]:
    """The streams to read as leads, or else those to read as intervals."""
    numeric = {key: stream for key, stream in streams.items() if stream.storage != "string"}
    listed = [key for key, s in numeric.items() if _INTERVALS.search(f"{s.kind} {s.name}") and s.fs < 20]
    sampled = [key for key, stream in numeric.items() if stream.fs > 0 and key not in listed]
    named = [key for key in sampled if any(is_ecg for _, _, is_ecg in streams[key].channels)]
    return (named, []) if named else ([], listed) if listed else (sampled, [])


def _read(path: Path, hints: Hints) -> Record:
    content, file = read_whole(path), path.name
    streams, end, start = _outline(content, file)
    problems = [f"{file} is cut short; what comes before byte {end} is used."] * (end < len(content))
    sampled, listed = _choose(streams)
    marking = [key for key, s in streams.items() if s.storage == "string" or "marker" in s.kind.lower()]
    loaded = _load(content[:end], [*sampled, *listed, *marking], file) if sampled or listed else {}
    sampled, listed = ([key for key in keys if key in loaded] for keys in (sampled, listed))
    if not sampled and not listed:
        raise EceError(f"{file} holds no stream with an ECG, another sampled signal or RR intervals.")
    zero = float(loaded[(sampled or listed)[0]]["time_stamps"][0])
    channels = [c for key in sampled for c in _channels(streams[key], loaded[key], zero, file, problems)]
    beats = _intervals(loaded[listed[0]], file) if listed else None
    if len(listed) > 1:
        problems.append(f"{file} holds {len(listed)} streams of intervals; the first is read.")
    events = [
        Event(float(stamp - zero), None, " ".join(map(str, values)))
        for key in marking
        if key in loaded
        for stamp, values in zip(loaded[key]["time_stamps"], loaded[key]["time_series"], strict=True)
        if stamp >= zero
    ]
    return device_record(path, "XDF", channels, start, beats, events=events, warnings=problems)


READER = Reader(name="XDF", endings=(".xdf",), claims=lambda _, start: start.startswith(b"XDF:"), read=_read)
