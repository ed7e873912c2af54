"""Philips' Sierra ECG XML, versions 1.03 and 1.04.

The library sierraecg gives the converter's steps and not mV.
"""

import base64
import struct
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import start_in_text
from ece_core.records.formats.device import TWELVE_LEADS, Channel, device_record, standard_name
from ece_core.records.formats.reader import Reader
from ece_core.records.model import Hints, Record
from ece_core.records.safe_xml import number_in, read_xml, root_name, text_of
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

_CODE_BITS = 10
_END_CODE = (1 << _CODE_BITS) - 1
_MOST_SAMPLES = 4_000_000  # in all leads: a file holds 11 s


def _expand(packed: bytes, most: int) -> bytes:
    """Undo the LZW coding."""
    bits = np.unpackbits(np.frombuffer(packed, np.uint8))
    codes = bits[: len(bits) // _CODE_BITS * _CODE_BITS].reshape(-1, _CODE_BITS)
    words = [bytes([byte]) for byte in range(256)]
    expanded, previous = bytearray(), b""
    for code in (codes @ (1 << np.arange(_CODE_BITS, dtype=np.uint16))[::-1]).tolist():
        if code == _END_CODE or len(expanded) > most:
            break
        if code > len(words) or (code == len(words) and not previous):
            raise ValueError("its compressed samples hold an impossible code")
        word = words[code] if code < len(words) else previous + previous[:1]
        if previous and len(words) < _END_CODE:
            words.append(previous + word[:1])
        expanded += word
        previous = word
    return bytes(expanded)


def _unpack_xli(packed: bytes, leads: int, length: int) -> list[Ints]:
    """Each lead holds all its high bytes and then all its low ones, of second differences."""
    signals, at = [], 0
    for _ in range(leads):
        checkpoint()
        size, _flags, first_error = struct.unpack_from("<IHh", packed, at)
        halves = _expand(packed[at + 8 : at + 8 + size], 4 * length)
        halves += bytes(len(halves) % 2)
        at += 8 + size
        high, low = np.frombuffer(halves, np.uint8).reshape(2, -1).astype(np.uint16)
        stored = (high << 8 | low).view(np.int16).astype(np.int64)
        if not max(length, 3) <= len(stored) < 2 * length:
            raise ValueError("a lead does not hold the samples that it should")
        bends = np.concatenate([[stored[0], stored[1] - 2 * stored[0], -first_error], 64 - stored[2:-1]])
        signals.append(bends.cumsum().cumsum().astype(np.int16).astype(np.int64)[:length])
    return signals


def _restore_limb_leads(signals: list[Ints]) -> None:
    """III, aVR, aVL and aVF are stored as their departures from what I and II predict."""
    one, two = signals[:2]
    three = signals[2] = two - one - signals[2]
    signals[3] = -signals[3] - (one + two) // 2
    signals[4] = (one - three) // 2 - signals[4]
    signals[5] = (two + three) // 2 - signals[5]


def _stored_signals(waveforms: Element, names: list[str], length: int, file: str) -> list[Ints]:
    encoding = waveforms.get("dataencoding", "Base64")
    method = waveforms.get("compression") or waveforms.get("compressmethod") or "Uncompressed"
    if waveforms.get("compressflag", "").lower() == "false":
        method = "Uncompressed"
    text = waveforms.text or ""
    if (encoding, method) == ("Base64", "XLI"):
        signals = _unpack_xli(base64.b64decode(text), len(names), length)
    elif method == "Uncompressed" and encoding in ("Base64", "Plain"):
        stored = np.frombuffer(base64.b64decode(text), "<i2") if encoding == "Base64" else text.split()
        signals = list(np.array(stored, np.int64)[: len(names) * length].reshape(len(names), length))
    else:
        raise EceError(
            f"{file} stores its samples as {encoding} with {method} compression, which is not read."
        )
    if tuple(names[:6]) == TWELVE_LEADS[:6]:
        one, two, three = signals[:3]
        # Converters that only undo the compression leave the departures in the file.
        if method == "XLI" or three.std() < (two - one - three).std():
            _restore_limb_leads(signals)
    return signals


def _names(waveforms: Element, signal: Element) -> list[str]:
    if labels := waveforms.get("leadlabels", "").split():
        return [standard_name(label) for label in labels[: int(waveforms.get("numberofleads", len(labels)))]]
    count = int(text_of(signal, "numberchannelsvalid") or text_of(signal, "numberchannelsallocated"))
    known = TWELVE_LEADS if text_of(signal, "acquisitiontype") in ("STD-12", "10-WIRE") else ()
    return [known[at] if at < len(known) else f"ECG{at + 1}" for at in range(min(count, limits.MAX_LEADS))]


def _strip_length(signals: list[Ints], fs: float, microvolts: float) -> int:
    """A cardiograph ends its strip with a calibration pulse of 1 mV, the same in each lead."""
    one, two = signals[0], signals[min(1, len(signals) - 1)]
    is_high = np.abs(one * microvolts - 1000) <= microvolts
    end = int(np.flatnonzero(np.append(True, (one != two) | ~(is_high | (one == 0))))[-1])
    return end if end > 0 and is_high[end:].sum() > 0.05 * fs else len(one)


def _read(path: Path, _: Hints) -> Record:
    root = read_xml(path)
    version = text_of(root, "documentinfo/documentversion")
    if not version.startswith(("1.03", "1.04")):
        raise EceError(f"{path.name} is Sierra ECG XML of version '{version[:20]}'; 1.03 and 1.04 are read.")
    waveforms, signal = root.find(".//parsedwaveforms"), root.find("dataacquisition/signalcharacteristics")
    if waveforms is None or signal is None:
        raise EceError(f"{path.name} holds no rhythm strip.")
    fs = number_in(waveforms.get("samplespersecond") or text_of(signal, "samplingrate"))
    microvolts = number_in(
        waveforms.get("resolution") or text_of(signal, "resolution") or text_of(signal, "signalresolution")
    )
    length = round(number_in(waveforms.get("durationperchannel", "")) * fs / 1000)
    names = _names(waveforms, signal)
    if length < 1 or not names:
        raise EceError(f"{path.name} holds no samples.")
    limits.check_limit(length * len(names), _MOST_SAMPLES, "samples", path.name)
    signals = _stored_signals(waveforms, names, length, path.name)
    kept = _strip_length(signals, fs, microvolts)
    channels = [
        Channel(name, "uV", fs, values[:kept].astype(np.float64) * microvolts, True)
        for name, values in zip(names, signals, strict=True)
    ]
    taken = next(root.iter("dataacquisition")).attrib
    start = start_in_text(f"{taken.get('date', '')} {taken.get('time', '')}")
    return device_record(path, "Philips Sierra XML", channels, start)


READER = Reader(
    name="Philips Sierra XML",
    endings=(".xml",),
    claims=lambda _, start: root_name(start) == "restingecgdata",
    read=_read,
)
