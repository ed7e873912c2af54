"""OpenSignals' text files, from BITalino and biosignalsplux boards: a header in JSON, and steps or units."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import Start
from ece_core.records.formats.reader import reporting_damage
from ece_core.records.formats.text.dialect import Dialect, head_lines
from ece_core.records.formats.text.reader import open_text, reader_of_dialect
from ece_core.records.formats.text.start import start_in_words
from ece_core.records.leads import RAW_UNIT
from ece_core.records.model import Hints, Record
from ece_core.support.errors import EceError

_NAME = "OpenSignals"
# The mV that the converter's whole range stands for: the supply voltage over the sensor's gain.
_BITALINO_RANGE, _PLUX_RANGE = 3300 / 1100, 3000 / 1019
_UNKNOWN_SENSORS = ("RAW", "CUSTOM", "")


def _channels(device: dict[str, Any]) -> list[tuple[str, str | None, int]]:
    """Each column's name, its sensor if it has one, and its bits. The sensors' columns come last."""
    columns, sensors, bits = device["column"], device["sensor"], device.get("resolution", [])
    first = len(columns) - len(sensors)
    if first < 0:
        raise ValueError("it lists more sensors than columns")
    bits = [bits] * len(columns) if isinstance(bits, int) else [*[0] * len(columns), *bits][-len(columns) :]
    return [
        (str(name), str(sensors[at - first]).upper() if at >= first else None, int(bits[at]))
        for at, name in enumerate(columns)
    ]


def _describe(path: Path, hints: Hints) -> Dialect:
    lines = head_lines(path)
    headings: list[tuple[str, str]] = []
    is_ecg, calibration = {}, {}
    with reporting_damage(path.name, _NAME, in_library=True):
        devices = sorted(
            json.loads(lines[1].lstrip("# ")).values(), key=lambda device: device.get("position", 0)
        )
        rates = {float(device["sampling rate"]) for device in devices}
        for device in devices:
            is_raw = not device.get("convertedValues") and not any("." in line for line in lines[3:50])
            for name, sensor, bits in _channels(device):
                at, unit = len(headings), RAW_UNIT * (is_raw and sensor is not None)
                if sensor is None or sensor.partition("/")[0] not in _UNKNOWN_SENSORS:
                    is_ecg[at] = bool(sensor and sensor.startswith("ECG"))
                if is_ecg.get(at) and not (is_raw and hints.units == RAW_UNIT):
                    unit = "mV"
                    if is_raw and not 6 <= bits <= 24:
                        raise ValueError(f"it gives its ECG {bits} bits")
                    if is_raw:
                        is_bitalino = "bitalino" in str(device.get("device")).lower() or "BIT" in str(sensor)
                        span = _BITALINO_RANGE if is_bitalino else _PLUX_RANGE
                        calibration[at] = span / 2**bits, -span / 2
                headings.append((name, unit))
        start = (
            start_in_words(f"{devices[0].get('date', '')} {devices[0].get('time', '')}")
            if devices
            else Start()
        )
    if len(rates) != 1:
        raise EceError(f"{path.name} holds devices with different sampling rates; export each by itself.")
    limits.check_limit(len(headings), limits.MAX_LEADS, "columns", path.name)
    return Dialect(
        name=_NAME,
        head_lines=3,
        headings=headings,
        fs=rates.pop(),
        is_ecg=is_ecg,
        calibration=calibration,
        start=start,
    )


def _read(path: Path, hints: Hints) -> Record:
    record = open_text(path, hints, _describe(path, hints))
    if record.leads and record.leads[0].name == "nSeq":  # BITalino numbers its samples from 0 to 15
        numbers = record.read(0, 0, 5_000_000)
        if np.nanmax(numbers) == 15 and len(skips := np.flatnonzero(np.diff(numbers) % 16 != 1)):
            record.warnings.append(
                f"By its numbering, {path.name} has lost samples in {len(skips)} places, first at "
                f"{(skips[0] + 1) / record.leads[0].rate:g} s; intervals there come out too short."
            )
    return record


READER = replace(reader_of_dialect(_NAME, r"# ?OpenSignals Text File Format.*\n# ?\{", _describe), read=_read)
