"""Biopac's AcqKnowledge files, through bioread, which trusts every size that a file states."""

import io
import logging
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import UNZONED_CLOCK, Start, start_at
from ece_core.records.formats.device import Channel, device_record, read_whole
from ece_core.records.formats.packed import inflated
from ece_core.records.formats.reader import Reader, reporting_damage
from ece_core.records.model import Event, Hints, Record

_REVISIONS = range(30, 200)
_LONGEST_PATTERN = 1 << 21  # samples, after which channels of several rates interleave alike again
_NEW_SEGMENT = "apnd"


class _Counted(io.BytesIO):
    """Ends the endless loop over headers that a wrong count and a wrong length can cause."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._reads_left = 3000 + len(content) // 2000

    def read(self, size: int | None = -1) -> bytes:
        self._reads_left -= 1
        if self._reads_left < 0:
            raise RuntimeError("its headers do not end")
        return super().read(size)


def _check_sizes(reader: Any, content: bytes, file: str) -> None:
    channels = reader.datafile.channels
    limits.check_limit(len(channels), limits.MAX_LEADS, "channels", file)
    dividers = [int(channel.frequency_divider) for channel in channels]
    if min(dividers) < 1 or min(channel.point_count for channel in channels) < 0:
        raise ValueError("a channel has an impossible rate or length")
    limits.check_limit(math.lcm(*dividers) * len(channels), _LONGEST_PATTERN, "samples in a frame", file)
    size = sum(channel.data_length for channel in channels)
    if not reader.is_compressed:
        if reader.data_start_offset + size > len(content):
            raise EOFError("it ends within its samples")
        return
    limits.check_expansion(size, len(content), file)
    for channel, header in zip(channels, reader.channel_compression_headers, strict=True):
        packed = content[header.compressed_data_offset :][: header.compressed_data_len]
        if len(inflated(packed, file, most=channel.data_length)) != channel.data_length:
            raise ValueError("a channel does not hold the samples that it counts")


def _events(markers: list[Any], fs: float) -> tuple[list[Event], list[float]]:
    """The marks, and the times at which a further segment was appended."""
    places = [(marker.sample_index + 2**31) % 2**32 - 2**31 for marker in markers]
    # Where the recording's start has a negative place, the others count from it too.
    zero = min([0, *(at for at, m in zip(places, markers, strict=True) if m.type_code == _NEW_SEGMENT)])
    timed = [((at - zero) / fs, marker) for at, marker in zip(places, markers, strict=True) if at >= zero]
    events = [Event(time, None, marker.text.strip() or str(marker.type)) for time, marker in timed]
    joins = [time for time, marker in timed if marker.type_code == _NEW_SEGMENT and time > 0]
    return list(dict.fromkeys(events)), joins


def _read(path: Path, _: Hints) -> Record:
    import bioread.reader

    logging.getLogger("bioread").disabled = True  # it prints what it also raises
    content = read_whole(path)
    with reporting_damage(path.name, "Biopac", in_library=True), np.errstate(all="ignore"):
        headers = bioread.reader.Reader.read_headers(_Counted(content))
        if headers.datafile is None:
            raise ValueError("its headers cannot be read")
        _check_sizes(headers, content, path.name)
        file = bioread.reader.Reader.read(io.BytesIO(content)).datafile
        channels = [
            Channel(c.name, c.units, c.samples_per_second, c.data.astype(np.float64)) for c in file.channels
        ]
        markers = file.event_markers or []
        events, joins = _events(markers, file.samples_per_second)
        dates = [marker.date_created_utc for marker in markers if marker.type_code == _NEW_SEGMENT]
    warnings = []
    if file.event_markers is None:
        warnings.append(f"{path.name} is damaged or cut short after its samples; its events are missing.")
    if joins:
        warnings.append(
            f"{path.name} joins {len(joins) + 1} segments that were recorded apart, first at {joins[0]:g} s; "
            "no window should span a join."
        )
    start = start_at(dates[0]) if dates and dates[0] else Start()
    inferred = {} if start.clock is None else {"clock": UNZONED_CLOCK}
    return device_record(path, "Biopac", channels, start, events=events, warnings=warnings, inferred=inferred)


def _claims(path: Path, start: bytes) -> bool:
    """The format has no mark: only a revision number, and the length of the first header."""
    if len(start) < 24:
        return False
    fields = [struct.unpack_from(f"{order}2xiih4xd", start) for order in "<>"]
    return any(
        revision in _REVISIONS
        and (
            path.suffix.lower() == ".acq"
            or (100 < size < 1 << 17 and 0 < count <= 256 and 1e-3 < period < 1e4)
        )
        for revision, size, count, period in fields
    )


READER = Reader(name="Biopac", endings=(".acq",), claims=_claims, read=_read)
