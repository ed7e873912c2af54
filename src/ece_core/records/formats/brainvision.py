"""BrainVision: a header (.vhdr), samples (.eeg) and markers (.vmrk).

MNE reads it too, but would be a large dependency for so short a specification.
"""

import re
from pathlib import Path

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import DAY, Start, start_in_text
from ece_core.records.ecg_choice import choose_ecg
from ece_core.records.formats.binary import BinaryRecord, Storage
from ece_core.records.formats.device import Channel, device_record, identity, read_whole
from ece_core.records.formats.reader import Reader
from ece_core.records.leads import StatedLead, describe_leads, millivolts_in, scale_of
from ece_core.records.model import Event, Hints, Record
from ece_core.records.paths import find_file
from ece_core.records.safe_xml import number_in
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.text import decode_text

_Sections = dict[str, dict[str, str]]
_MARK = re.compile(rb"(\xef\xbb\xbf)?\s*Brain ?Vision[\w -]{0,40} Header File")
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def _sections(path: Path) -> _Sections:
    """Sections and keys in small letters."""
    limits.check_limit(path.stat().st_size, limits.MAX_HEADER_BYTES, "bytes", path.name)
    sections: _Sections = {"common infos": {}}
    entries: dict[str, str] = {}
    for line in map(str.strip, decode_text(path.read_bytes()).split("\n")):
        if line.startswith("["):
            entries = sections.setdefault(line.strip("[]").lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries.setdefault(key.strip().lower(), value.strip())
    return sections


def _fields(entry: str, count: int) -> list[str]:
    return [part.replace("\\1", ",").strip() for part in [*entry.split(","), *[""] * count][:count]]


def _companions(path: Path, common: dict[str, str]) -> list[Path | None]:
    """The samples and the markers. People rename the files, and leave the old names in the header."""
    found = []
    for key, usual in (("datafile", ".eeg"), ("markerfile", ".vmrk")):
        name = re.split(r"[/\\]", common.get(key, "").replace("$b", path.stem))[-1]
        renamed = path.stem + (Path(name).suffix or usual)
        found.append((name and find_file(path.parent, name)) or find_file(path.parent, renamed))
    return found


def _parts(path: Path) -> list[str]:
    return [part.name for part in _companions(path, _sections(path)["common infos"]) if part]


def _markers(path: Path | None) -> list[tuple[int, int, str, Start | None]]:
    """Each one's frame, length and name; and for a new segment, when it began."""
    markers = []
    for entry in _sections(path).get("marker infos", {}).values() if path else ():
        kind, text, position, size, _, stamp = _fields(entry, 6)
        began = start_in_text(f"{stamp[:14]}.{stamp[14:]}") if kind == "New Segment" else None
        markers.append((max(int(position) - 1, 0), int(size or 1), text or kind, began))
    return sorted(markers, key=lambda marker: marker[0])


def _runs(segments: list[tuple[int, Start]], fs: float) -> list[tuple[int, int]]:
    """Each segment's first frame and its place. A pause of unknown length is one invalid sample."""
    runs, before = [(0, 0)], Start()
    for frame, began in segments:
        if frame > runs[-1][0]:
            apart = 0.0
            if began.day and before.day:
                apart = DAY * (began.day - before.day).days + (began.clock or 0) - (before.clock or 0)
            runs.append((frame, runs[-1][1] + max(round(apart * fs), frame - runs[-1][0] + 1)))
        before = began
    return runs


def _text_samples(data: Path, settings: dict[str, str], count: int, is_multiplexed: bool) -> Floats:
    """One row for each channel."""
    lines = decode_text(read_whole(data)).split("\n")[int(settings.get("skiplines", 0)) :]
    skipped, decimal = int(settings.get("skipcolumns", 0)), settings.get("decimalsymbol") or "."
    rows = [line.replace(decimal, ".").replace(",", " ").split()[skipped:] for line in lines if line.strip()]
    samples = np.array(rows, np.float64).T if is_multiplexed else np.array(rows, np.float64)
    if len(samples) != count:
        raise ValueError(f"{data.name} does not hold {count} channels")
    return samples


def _storage(
    data: Path, header: _Sections, gains: tuple[float, ...], is_multiplexed: bool, warnings: list[str]
) -> Storage:
    binary = header.get("binary infos", {})
    kind = binary.get("binaryformat", "INT_16").upper()
    if kind not in _TYPES or int(binary.get("channeloffset", 0)) or int(binary.get("segmentheadersize", 0)):
        raise EceError(f"{data.name} holds {kind[:20]} samples in a layout that is not read.")
    dtype = (">" if binary.get("usebigendianorder", "").upper() == "YES" else "<") + _TYPES[kind]
    offset, trailer = (max(int(binary.get(key, 0)), 0) for key in ("dataoffset", "trailersize"))
    frames, rest = divmod(data.stat().st_size - offset - trailer, np.dtype(dtype).itemsize * len(gains))
    stated = int(header["common infos"].get("datapoints", 0))
    if frames < 1:
        raise EceError(f"{data.name} holds no samples.")
    if frames < stated or (rest and not stated):
        if not is_multiplexed:
            raise EOFError(f"{data.name} lacks the end of its last channels")
        warnings.append(f"{data.name} is cut short: it ends after {frames} samples.")
    return Storage(data, offset, dtype, gains, stated if 0 < stated < frames else frames, is_multiplexed)


def _read(path: Path, _: Hints) -> Record:
    header = _sections(path)
    common = header["common infos"]
    if (
        common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN"
        or common.get("averaged", "").upper() == "YES"
    ):
        raise EceError(f"{path.name} holds a spectrum or an average, not a recording.")
    data, marker_file = _companions(path, common)
    if data is None:
        raise EceError(f"The samples of {path.name}, {common.get('datafile', '')[:100]}, are missing.")
    count, fs = int(common["numberofchannels"]), round(1e6 / number_in(common["samplinginterval"]), 6)
    fs = float(round(fs)) if abs(fs - round(fs)) < 1e-5 * fs else fs
    limits.check_rate(fs, f"The sampling rate in {path.name}")
    limits.check_limit(count, limits.MAX_LEADS, "channels", path.name)
    described = [_fields(header["channel infos"][f"ch{number + 1}"], 4) for number in range(count)]
    names, units = [row[0] for row in described], [row[3] or "µV" for row in described]
    last = path.read_bytes().rpartition(b"\n")[2]
    is_usual = millivolts_in(described[-1][3]) or described[-1][2:] in (row[2:] for row in described[:-1])
    if last.lower().startswith(b"ch%d=" % count) and not is_usual:  # its gain or its unit may be cut
        raise EOFError("its last line breaks off, or lacks its line end")
    gains = [number_in(row[2] or "1") for row in described]
    is_multiplexed = {"MULTIPLEXED": True, "VECTORIZED": False}[
        common.get("dataorientation", "MULTIPLEXED").upper()
    ]
    markers, warnings = _markers(marker_file), list[str]()
    start = next((began for frame, _, _, began in markers if began is not None and not frame), Start())
    if {"BINARY": False, "ASCII": True}[common.get("dataformat", "ASCII").upper()]:
        samples = _text_samples(data, header.get("ascii infos", {}), count, is_multiplexed)
        storage, frames = None, samples.shape[1]
    else:
        scaled = tuple(gain * scale_of(unit) for gain, unit in zip(gains, units, strict=True))
        storage = _storage(data, header, scaled, is_multiplexed, warnings)
        frames = storage.frames
    runs = _runs([(at, began) for at, _, _, began in markers if began is not None and at < frames], fs)
    length = runs[-1][1] + frames - runs[-1][0]
    limits.check_pauses(length - frames, frames, path.name)
    if len(runs) > 1:
        warnings.append(f"{path.name} has {len(runs)} segments; the samples between them count as invalid.")
    firsts, shifts = np.array([(first, place - first) for first, place in runs]).T
    places = [at + int(shifts[np.searchsorted(firsts, at, "right") - 1]) for at, *_ in markers]
    events = [
        Event(place / fs, (place + size) / fs if size > 1 else None, name)
        for place, (_, size, name, began) in zip(places, markers, strict=True)
        if began is None
    ]
    if storage is None:
        limits.check_gaps(count * (length - frames), count * frames, path.name)
        spread = np.full((count, length), np.nan)
        spread[:, np.arange(frames) + np.repeat(shifts, np.diff(firsts, append=frames))] = samples
        channels = [Channel(names[at], units[at], fs, spread[at] * gains[at]) for at in range(count)]
        return device_record(path, "BrainVision", channels, start, events=events, warnings=warnings)
    stated = [StatedLead(name, unit, fs, length) for name, unit in zip(names, units, strict=True)]
    record = BinaryRecord(
        storage,
        runs,
        format="BrainVision",
        leads=describe_leads(stated),
        tick_rate=fs,
        signal_files=[path.name, data.name],
        clock_start=start.clock,
        start_date=start.day,
        events=events,
        warnings=warnings,
        **identity(path),
    )
    choose_ecg(record, stated)
    return record


READER = Reader(
    name="BrainVision",
    endings=(".vhdr",),
    claims=lambda _, start: _MARK.match(start),
    read=_read,
    parts=_parts,
)
