"""BIDS physiological recordings: bare columns in NAME_physio.tsv.gz, which a JSON file describes."""

import csv
import json
import re
from contextlib import suppress
from pathlib import Path

from ece_core.records import limits
from ece_core.records.formats.packed import decompress, open_unpacked
from ece_core.records.formats.reader import Reader, reporting_damage
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.formats.text.reader import open_text
from ece_core.records.leads import is_plain_ecg_name
from ece_core.records.model import Event, Hints, Record
from ece_core.records.paths import find_file, is_file, read_start
from ece_core.support.errors import EceError
from ece_core.support.text import decode_text

_ENDING = re.compile(r"_physio\.tsv(\.gz)?$", re.IGNORECASE)
_LEVELS = 4  # the data type's folder, the session's, the subject's and the data set's
_ARBITRARY = "a.u."


def _descriptions(path: Path) -> list[Path]:
    """The JSON files that apply, the nearest last. Each holds for the files whose names include its own."""
    entities = set(_ENDING.sub("", path.name).split("_"))
    found = []
    for folder in path.parents[:_LEVELS]:
        applying = (
            file for file in folder.glob("*physio.json") if set(file.name.split("_")[:-1]) <= entities
        )
        found += sorted(applying, key=lambda file: -len(file.name))
        if is_file(folder / "dataset_description.json") or not folder.parent.name:
            break
    return found[::-1]


def _events_file(path: Path) -> Path | None:
    return find_file(path.parent, re.sub(r"_recording-[^_]*", "", _ENDING.sub("_events.tsv", path.name)))


def _events(path: Path, start_time: float) -> list[Event]:
    """Their onsets count from the start of the scan, as the recording's StartTime does."""
    file, events = _events_file(path), []
    text = decode_text(read_start(file, limits.MAX_HEADER_BYTES)) if file else ""
    for row in csv.DictReader(text.split("\n"), delimiter="\t", quoting=csv.QUOTE_NONE):
        with suppress(KeyError, TypeError, ValueError):
            start, length = float(row["onset"]) - start_time, float(row["duration"].replace("n/a", "0"))
            if 0 <= start < start + length + 1 < 1e9:
                events.append(
                    Event(start, start + length if length > 0 else None, row.get("trial_type") or "event")
                )
    return events


def _describe(path: Path, hints: Hints) -> Dialect:
    described = {}
    for file in (files := _descriptions(path)):
        with reporting_damage(file.name, "a BIDS description", in_library=True):
            described.update(json.loads(decode_text(read_start(file, limits.MAX_HEADER_BYTES))))
    if not {"Columns", "SamplingFrequency"} <= described.keys():
        raise EceError(
            f"{files[-1].name} does not give the Columns and the SamplingFrequency of {path.name}."
        )
    with reporting_damage(files[-1].name, "a BIDS description", in_library=True):
        headings = []
        for name in map(str, described["Columns"]):
            is_open = is_plain_ecg_name(name) or (name == "cardiac" and hints.units) or "time" in name
            headings.append(
                (name, str(described.get(name, {}).get("Units") or ("" if is_open else _ARBITRARY)))
            )
        fs, events = (
            float(described["SamplingFrequency"]),
            _events(path, float(described.get("StartTime") or 0)),
        )
    return Dialect(name="BIDS", headings=headings, fs=fs, events=events)


def _read(path: Path, hints: Hints) -> Record:
    dialect = _describe(path, hints)
    return open_unpacked(
        path, lambda folder: decompress(path, folder), lambda file: open_text(file, hints, dialect)
    )


def _parts(path: Path) -> list[str]:
    beside = [file for file in (*_descriptions(path), _events_file(path)) if file]
    return ["../" * (len(path.parts) - len(file.parts)) + file.name for file in beside]


READER = Reader(
    name="BIDS physio",
    endings=(".tsv.gz",),
    claims=lambda path, start: (
        _ENDING.search(path.name) and not start.startswith((b"version", b"..")) and _descriptions(path)
    ),
    read=_read,
    parts=_parts,
    checks_hints=True,
)
