"""The ISHNE Holter format (Badilini 1998), and its annotation files.

The library ishneholterlib has had no release since 2020.
"""

import binascii
import struct
from pathlib import Path

import numpy as np

from ece_core.records import limits
from ece_core.records.annotation_files import in_order
from ece_core.records.clock import Start, date_of, seconds_of
from ece_core.records.formats.binary import BinaryRecord, Storage
from ece_core.records.formats.device import ANNOTATOR, TWELVE_LEADS, device_record, identity
from ece_core.records.formats.reader import Reader
from ece_core.records.leads import RAW_UNIT, StatedLead, describe_leads
from ece_core.records.model import Annotations, Hints, Record
from ece_core.records.paths import read_start
from ece_core.support.errors import EceError

_SIGNAL_MARK, _ANNOTATION_MARK = b"ISHNE1.0", b"ANN  1.0"
_HEADER_BYTES = 522
_MOST_LEADS = 12
_LEAD_NAMES = dict(enumerate(("X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"), start=2))
_LEAD_OFF = -32768
# A calibration pulse and an artefact are not beats, and ! only bridges a long pause.
_SYMBOLS = {"N": "N", "V": "V", "S": "S", "B": "B", "P": "/", "C": "=", "X": "|", "!": ""}


def _read_beats(path: Path, offset: int, fs: float) -> Annotations:
    limits.check_limit(path.stat().st_size, limits.MAX_ANNOTATION_BYTES, "bytes", path.name)
    content = path.read_bytes()
    (first,) = struct.unpack_from("<I", content, offset)
    marks = np.frombuffer(content[offset + 4 :], [("label", "u1"), ("detail", "u1"), ("step", "<u2")])
    by_byte = np.array([_SYMBOLS.get(chr(byte), "Q") for byte in range(256)], "U1")
    symbols, samples = by_byte[marks["label"]], first + marks["step"].cumsum(dtype=np.int64)
    if not len(marks) or np.mean(symbols == "Q") > 0.5:
        raise EceError(f"{path.name} holds no ISHNE beats, or is damaged.")
    return in_order(ANNOTATOR, samples[symbols != ""], fs, symbols[symbols != ""], {})


def _header_fault(path: Path, offset: int) -> list[str]:
    header = read_start(path, offset)
    actual = binascii.crc_hqx(header[10:], 0xFFFF).to_bytes(2, "little")
    if header[8:10] in (b"\0\0", actual, actual[::-1]):  # not every program computes it
        return []
    return [f"The header of {path.name} fails its checksum: it is damaged, or was edited, as by anonymising."]


def _read(path: Path, _: Hints) -> Record:
    header, size = read_start(path, _HEADER_BYTES), path.stat().st_size
    if len(header) < _HEADER_BYTES:
        raise EceError(f"{path.name} is cut short within its ISHNE header.")
    extra, stated, _at, offset = struct.unpack_from("<4i", header, 10)
    day, month, year = struct.unpack_from("<3h", header, 138)
    hour, minute, second, count = struct.unpack_from("<4h", header, 150)
    codes, resolutions = (struct.unpack_from(f"<{_MOST_LEADS}h", header, at)[:count] for at in (158, 206))
    fs = float(struct.unpack_from("<h", header, 272)[0])
    limits.check_rate(fs, f"The sampling rate in {path.name}")
    offset = offset or _HEADER_BYTES + extra
    if not _HEADER_BYTES <= offset <= min(size, limits.MAX_HEADER_BYTES):
        raise ValueError("its data begin outside the file")
    clock, started = seconds_of(hour, minute, second), date_of(year, month, day)
    start = Start(clock if clock or started else None, started)
    warnings = _header_fault(path, offset)
    if header.startswith(_ANNOTATION_MARK):
        return device_record(
            path, "ISHNE annotations", [], start, _read_beats(path, offset, fs), warnings=warnings
        )
    if not 1 <= count <= _MOST_LEADS:
        raise ValueError(f"it claims {count} leads")
    frames = (size - offset) // (2 * count)
    if not frames:
        raise EceError(f"{path.name} holds a header and no samples.")
    if stated > 0 and stated not in (frames, frames * count):  # programs count one lead, or all
        warnings.append(
            f"{path.name} holds {frames} samples a lead ({frames / fs:.1f} s), and its header counts "
            f"{stated}; it may be cut short."
        )
    if min(resolutions) <= 0:
        warnings.append(f"{path.name} does not calibrate every lead; those stay in the converter's steps.")
    leads = [
        StatedLead(
            _LEAD_NAMES.get(code, f"ECG{index + 1}"), "mV" if nanovolts > 0 else RAW_UNIT, fs, frames, True
        )
        for index, (code, nanovolts) in enumerate(zip(codes, resolutions, strict=True))
    ]
    gains = tuple(nanovolts / 1e6 if nanovolts > 0 else 1.0 for nanovolts in resolutions)
    return BinaryRecord(
        Storage(path, offset, "<i2", gains, frames, invalid=_LEAD_OFF),
        format="ISHNE",
        leads=describe_leads(leads),
        tick_rate=fs,
        signal_files=[path.name],
        clock_start=start.clock,
        start_date=start.day,
        warnings=warnings,
        **identity(path),
    )


READER = Reader(
    name="ISHNE",
    endings=(".ecg", ".hol", ".ann"),
    claims=lambda _, start: start.startswith((_SIGNAL_MARK, _ANNOTATION_MARK)),
    read=_read,
)
