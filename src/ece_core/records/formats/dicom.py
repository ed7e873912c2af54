"""DICOM waveforms. pydicom parses the file, but its `waveform_array` takes padding for samples."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import start_in_text
from ece_core.records.formats.device import Channel, device_beats, device_record, if_complete, read_whole
from ece_core.records.formats.packed import inflated
from ece_core.records.formats.reader import Reader, reporting_damage
from ece_core.records.formats.scp import LEAD_NAMES
from ece_core.records.leads import RAW_UNIT, millivolts_in
from ece_core.records.model import Annotations, Event, Hints, Record
from ece_core.records.safe_xml import number_in
from ece_core.support.errors import EceError

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_ONE_BEAT = re.compile(r"median|averag|represent|template", re.IGNORECASE)
_BEAT_POINT = re.compile(r"fiducial|r.?(wave )?peak", re.IGNORECASE)
_MOST_ITEMS = 50_000


def _code(item: Any, sequence: str) -> tuple[str, str]:
    codes = item.get(sequence)
    return (
        (str(codes[0].get("CodeValue") or ""), str(codes[0].get("CodeMeaning") or "")) if codes else ("", "")
    )


def _name(channel: Any) -> str:
    value, meaning = _code(channel, "ChannelSourceSequence")
    coded = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d{1,3})", value)  # SCP-ECG's numbers, which MDC shares
    name = meaning or str(channel.get("ChannelLabel") or "") or (coded and LEAD_NAMES.get(int(coded[1])))
    return re.sub(r" *\((Einthoven|Goldberger|Wilson)\)|^.*, (?=aV)", "", name or "")


def _channels(group: Any, order: str, is_ecg: bool, file: str) -> Iterator[Channel]:
    kind = str(group.WaveformSampleInterpretation)
    if kind not in _TYPES:
        raise EceError(f"{file} stores its samples as '{kind[:8]}', a coding for sound, which is not read.")
    dtype = np.dtype(order + _TYPES[kind])
    count, length = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    limits.check_limit(count, limits.MAX_LEADS, "channels", file)
    if 8 * dtype.itemsize != group.WaveformBitsAllocated or len(group.ChannelDefinitionSequence) != count:
        raise ValueError("its channels are not as it describes them")
    if not 0 <= len(group.WaveformData) - count * length * dtype.itemsize <= 1:
        raise EOFError("it does not hold the samples that it counts")
    frames = np.frombuffer(group.WaveformData, dtype, count * length).reshape(length, count)
    padding = group.get("WaveformPaddingValue")
    fs, start = float(group.SamplingFrequency), float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    for steps, channel in zip(frames.T, group.ChannelDefinitionSequence, strict=True):
        values, unit = steps.astype(np.float64), RAW_UNIT
        if sensitivity := channel.get("ChannelSensitivity"):
            values *= number_in(str(sensitivity)) * float(
                channel.get("ChannelSensitivityCorrectionFactor") or 1
            )
            values += float(channel.get("ChannelBaseline") or 0)
            value, meaning = _code(channel, "ChannelSensitivityUnitsSequence")
            unit = (
                meaning if millivolts_in(meaning) and not millivolts_in(value) else re.sub(r"[][]", "", value)
            )
        if isinstance(padding, bytes) and (pad := np.frombuffer(padding, dtype, 1)[0]):  # 0 is a sample too
            values[steps == pad] = np.nan
        is_lead = is_ecg and (unit == RAW_UNIT or millivolts_in(unit) is not None)
        yield Channel(_name(channel), unit, fs, values, is_lead or None, start)


def _rhythm_groups(dataset: Any) -> dict[int, Any]:
    """By their numbers, from 1. A derived group beside an original one is its median beat."""
    groups = {
        number: group
        for number, group in enumerate(dataset.WaveformSequence, start=1)
        if not _ONE_BEAT.search(str(group.get("MultiplexGroupLabel") or ""))
    }
    return {
        n: group for n, group in groups.items() if group.get("WaveformOriginality") != "DERIVED"
    } or groups


def _as_list(value: Any) -> list[float]:
    return [] if value is None or value == "" else [float(item) for item in np.atleast_1d(value)]


def _marks(dataset: Any, groups: dict[int, Any], zero: float) -> tuple[list[Event], Annotations | None]:
    events, beats = [], set[float]()
    for mark in dataset.get("WaveformAnnotationSequence") or ():
        group = groups.get(int([*_as_list(mark.get("ReferencedWaveformChannels")), 1][0]))
        if group is None:
            continue
        positions, fs = _as_list(mark.get("ReferencedSamplePositions")), float(group.SamplingFrequency)
        times = [(position - 1) / fs for position in positions] or _as_list(mark.get("ReferencedTimeOffsets"))
        times = [time + float(group.get("MultiplexGroupTimeOffset") or 0) / 1000 - zero for time in times]
        text = str(mark.get("UnformattedTextValue") or "")
        if _BEAT_POINT.search(text or _code(mark, "ConceptNameCodeSequence")[1]):
            beats.update(round(time, 6) for time in times)
        elif text and times and np.isfinite(times).all():
            is_stretch = mark.get("TemporalRangeType") == "SEGMENT"
            events += (
                [Event(times[0], times[-1], text)] if is_stretch else [Event(t, None, text) for t in times]
            )
    return events, device_beats((1e6 * time for time in beats), 1e6)


def _check_size(content: bytes, file: str) -> None:
    if _DEFLATED in content[:1024]:
        content = inflated(content[144 + int.from_bytes(content[140:144], "little") :], file, is_bare=True)
    limits.check_limit(content.count(b"\xfe\xff\x00\xe0"), _MOST_ITEMS + len(content) // 200, "items", file)


def _read(path: Path, _: Hints) -> Record:
    import pydicom

    content = read_whole(path)
    _check_size(content, path.name)
    with reporting_damage(path.name, "DICOM", in_library=True), warnings.catch_warnings(action="ignore"):
        dataset = pydicom.dcmread(io.BytesIO(content), stop_before_pixels=True, force=True)
        if not dataset.get("WaveformSequence"):
            raise EceError(
                f"{path.name} is a DICOM file without a waveform, such as a picture or a PDF, or is "
                "cut short; export the ECG as a waveform."
            )
        groups = _rhythm_groups(dataset)
        if not groups:
            raise EceError(f"{path.name} holds no rhythm strip; a median beat alone is not a recording.")
        order = ">" if dataset.original_encoding[1] is False else "<"
        is_ecg = dataset.get("Modality") == "ECG"
        channels = [c for group in groups.values() for c in _channels(group, order, is_ecg, path.name)]
        zero = min(channel.start for channel in channels)
        channels = [replace(channel, start=channel.start - zero) for channel in channels]
        events, beats = _marks(dataset, groups, zero)
        made = f"{dataset.get('ContentDate') or ''}{dataset.get('ContentTime') or ''}"
        start = start_in_text(str(dataset.get("AcquisitionDateTime") or made))
    return device_record(path, "DICOM", channels, start, if_complete(beats, channels), events=events)


def _claims(path: Path, start: bytes) -> bool:
    is_bare = path.suffix.lower() == ".dcm" and start[:2] in (b"\2\0", b"\x08\0")  # without the preamble
    return start[128:132] == b"DICM" or is_bare


READER = Reader(name="DICOM", endings=(".dcm", ".dicom"), claims=_claims, read=_read)
