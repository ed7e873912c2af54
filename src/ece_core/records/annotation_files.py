"""WFDB annotation files, in the MIT format.

A file is a run of 16-bit words: a code in the upper six bits, and in the lower ten the ticks since
the last mark. Some codes modify a mark instead, and two of those are followed by further bytes.
wfdb writes them. It does not read them here, as it takes a web page or a cut file for annotations.
"""

import re
import struct
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.annotation_repair import repeated_by_channel, with_own_beats
from ece_core.records.model import BEAT_SYMBOLS, Annotations, distinct_symbols
from ece_core.records.paths import read_start
from ece_core.support.arrays import Ints, Labels
from ece_core.support.errors import EceError
from ece_core.support.files import write_atomically
from ece_core.support.text import decode_text, is_text, is_web_page

# These are annotators even when damaged, so that the damage is named.
USUAL_ANNOTATORS = ("atr", "ecg", "qrs", "qrsc", "ari", "ece")
# By code. A space is a code without a standard symbol.
_STANDARD = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_LAST_MARK, _SKIP, _SUB, _CHAN, _AUX = 49, 59, 61, 62, 63
_NOTE = _STANDARD.index('"')
_LONGEST_STEP = 1023
_LONGEST_NOTE = 255
_LONGEST_PADDING = 1024  # old files fill their last block; more zeros are what a crash leaves
_SYMBOLS = [symbol.strip() or f"[{code}]" for code, symbol in enumerate(_STANDARD.ljust(_LAST_MARK + 1))]
SYMBOLS = tuple(_STANDARD.replace(" ", ""))
_CODES = {symbol: code for code, symbol in enumerate(_SYMBOLS) if code}

_RESOLUTION = re.compile(r"## time resolution:? *(\d+\.?\d*(?:e[-+]?\d+)?)")
_DEFINITIONS, _END_OF_DEFINITIONS = "## annotation type definitions", "## end of definitions"
_DEFINITION = re.compile(r"(\d{1,2}) (\S{1,20}) *(.*)")
# Our own opening note, written where the labels alone would mislead.
_STATES_LABELLED = {"ece 1: beats are classified": True, "ece 1: beats are not classified": False}
_KEPT_LABEL = "not a beat"
_VENTRICULAR_NOTES = ("(VT", "(VF")
_FEWEST_MARKS_BEFORE_DAMAGE = 20


@dataclass(frozen=True)
class _Marks:
    samples: Ints
    codes: Ints
    notes: dict[int, str]
    damage: str  # what is wrong after the last mark, if anything
    is_foreign: bool
    subtypes: Ints
    channels: Ints


def _decode(content: bytes) -> _Marks:
    words = np.frombuffer(content, "<u2", len(content) // 2)
    codes = words >> 10
    steps = (words & _LONGEST_STEP).astype(np.int64)
    is_mark = codes <= _LAST_MARK
    steps[~is_mark] = 0
    is_field = (codes == _SUB) | (codes == _CHAN)
    texts: dict[int, bytes] = {}
    end, damage, is_foreign = len(words), "is cut short", False
    resume = 0
    # Only the rare words need a loop, since what follows them may look like any other word.
    rare = np.flatnonzero((words == 0) | ((codes > _LAST_MARK) & (codes <= _SKIP)) | (codes == _AUX))
    for position, word in zip(rare.tolist(), words[rare].tolist(), strict=True):
        if position < resume:
            continue
        code, after = word >> 10, 2 * position + 2
        size = 4 if code == _SKIP else word & _LONGEST_NOTE
        resume = position + 1 + (size + 1) // 2
        if code < _SKIP or resume > len(words):
            end = position
            if word == 0:
                is_padding = len(content) - after < _LONGEST_PADDING and not content[after:].strip(b"\0\x1a")
                damage = "" if is_padding else "is damaged"
            elif code < _SKIP:
                damage = "is damaged"
            is_foreign = damage == "is damaged"
            break
        is_mark[position + 1 : resume] = is_field[position + 1 : resume] = False
        steps[position + 1 : resume] = 0
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", content, after)
            steps[position] = (high << 16) + low
        else:
            texts[position] = content[after : after + size].partition(b"\x00")[0]
    positions = np.flatnonzero(is_mark[:end])
    owners = np.searchsorted(positions, list(texts)) - 1
    decoded = {text: decode_text(text) for text in set(texts.values())}
    notes = {
        owner: decoded[text]
        for owner, text in zip(owners.tolist(), texts.values(), strict=True)
        if text and owner >= 0
    }
    samples = steps[:end].cumsum()[positions]
    fields = np.flatnonzero(is_field[:end])
    marked = np.searchsorted(positions, fields) - 1
    subtypes, channels = np.zeros((2, len(positions)), np.int64)
    is_subtype, is_channel = ((codes[fields] == code) & (marked >= 0) for code in (_SUB, _CHAN))
    subtypes[marked[is_subtype]] = (words[fields[is_subtype]] & 255).astype(np.uint8).view(np.int8)
    if is_channel.any():  # a channel holds until the next one
        lasting = np.diff(marked[is_channel], append=len(positions))
        channels[marked[is_channel][0] :] = np.repeat(words[fields[is_channel]] & 255, lasting)
    return _Marks(samples, codes[positions].astype(np.int64), notes, damage, is_foreign, subtypes, channels)


def _is_plausible(marks: _Marks) -> bool:
    """Nearly any bytes decode to something. Signals give mostly code 0; other files soon an unused one."""
    real = int(np.count_nonzero(marks.codes))
    if not marks.damage:
        return real > 0 or len(marks.codes) == 0
    if real <= len(marks.codes) / 2 or (marks.is_foreign and real < _FEWEST_MARKS_BEFORE_DAMAGE):
        return False
    commonest = np.sort(np.bincount(marks.codes))[-6:].sum()
    return bool(commonest >= 0.8 * real) and not _are_samples(marks)


def _are_samples(marks: _Marks) -> bool:
    """Read as marks, a signal's samples are steps that move as smoothly as they do, and often stand still."""
    steps = np.diff(marks.samples[:100_000]).astype(np.float64)
    return plausible.is_waveform(steps + (_LONGEST_STEP + 1) * marks.codes[1:100_000])


def is_annotation_file(path: Path) -> bool:
    """Whether a file whose name does not say so holds annotations: only a whole one counts."""
    if not looks_like_annotations(read_start(path)) or path.stat().st_size > limits.MAX_ANNOTATION_BYTES:
        return False
    marks = _decode(path.read_bytes())
    states_rate = marks.notes.get(0, "").startswith("## ")
    return _is_plausible(marks) and (states_rate or not (marks.damage or _are_samples(marks)))


def looks_like_annotations(start: bytes) -> bool:
    """Whether a file that begins with these bytes is an annotation file."""
    return len(start) >= 2 and (start == b"\0\0" or (not _is_prose(start) and _is_plausible(_decode(start))))


def _is_prose(content: bytes) -> bool:
    return is_text(content) and not content.endswith(b"\0\0") and len(content) > 4


def labels_inform(annotator: str, symbols: Labels, notes: dict[int, str]) -> bool:
    """Whether anybody classified the beats.

    Beats that are all N count as classified only in a reference file, and not where that marks
    ventricular arrhythmia too, as the Creighton database does.
    """
    present = distinct_symbols(symbols)
    if not present.intersection(BEAT_SYMBOLS) <= {"N", "Q", "?"}:
        return True
    is_ventricular = "[" in present or any(note.startswith(_VENTRICULAR_NOTES) for note in notes.values())
    return annotator.lower() == "atr" and "N" in present and not is_ventricular


def in_order(
    annotator: str,
    samples: Ints,
    fs: float,
    symbols: Labels,
    notes: dict[int, str],
    subtypes: Ints | None = None,
) -> Annotations:
    """Sort marks by time, and judge their labels."""
    if np.any(samples[1:] < samples[:-1]):
        order = np.argsort(samples, kind="stable")
        place = np.argsort(order)
        samples, symbols = samples[order], symbols[order]
        subtypes = None if subtypes is None else subtypes[order]
        notes = dict(sorted((int(place[index]), note) for index, note in notes.items()))
    return Annotations(
        annotator, samples, fs, symbols, notes, labels_inform(annotator, symbols, notes), subtypes
    )


@dataclass
class _Preamble:
    symbols: list[str]
    meanings: dict[str, str] = field(default_factory=dict)  # of the file's own symbols
    length: int = 0
    fs: float | None = None
    labelled: bool | None = None


def _read_preamble(marks: _Marks) -> _Preamble:
    """Notes at the very start state the file's rate and its own symbols."""
    preamble = _Preamble(list(_SYMBOLS))
    is_defining = False
    for index, note in marks.notes.items():
        # Our own note follows the empty mark with which WFDB ends its notes.
        is_next = index == preamble.length or (
            note in _STATES_LABELLED and not marks.codes[preamble.length : index].any()
        )
        if not is_next or marks.codes[index] != _NOTE or marks.samples[index] != 0:
            break
        if resolution := _RESOLUTION.match(note):
            preamble.fs = float(resolution[1])
        elif note in (_DEFINITIONS, _END_OF_DEFINITIONS):
            is_defining = note == _DEFINITIONS
        elif is_defining and (definition := _DEFINITION.match(note)) and int(definition[1]) <= _LAST_MARK:
            code, symbol = int(definition[1]), definition[2]
            if _SYMBOLS[code] not in (*BEAT_SYMBOLS, symbol):  # a beat under another name stays that beat
                preamble.symbols[code] = symbol
                preamble.meanings[symbol] = definition[3]
        elif note in _STATES_LABELLED:
            preamble.labelled = _STATES_LABELLED[note]
        elif not note.startswith("## "):
            break
        preamble.length = index + 1
    return preamble


class UnknownRate(EceError):
    """An annotation file states no rate, and none was given."""


def read_annotations(
    path: Path,
    fs: float | None = None,
    annotator: str | None = None,
    warn: Callable[[str], None] | None = None,
) -> Annotations:
    """Read an annotation file. `fs` is the record's rate, which counts unless the file states its own.

    Damage is refused, unless there is a `warn` to tell: then the marks before it are returned.
    """
    limits.check_limit(path.stat().st_size, limits.MAX_ANNOTATION_BYTES, "bytes", path.name)
    content = path.read_bytes()
    if not content:
        raise EceError(f"{path.name} is empty.")
    if is_web_page(content):
        raise EceError(f"{path.name} is a web page, not an annotation file; download it again.")
    if _is_prose(content) or not _is_plausible(marks := _decode(content)):
        raise EceError(
            f"{path.name} is not in the format of WFDB annotation files, or is damaged from its start."
        )
    preamble = _read_preamble(marks)
    fs = preamble.fs or fs
    if fs is None:
        raise UnknownRate(f"{path.name} states no sampling rate, and has no header beside it.")
    limits.check_rate(fs, f"The time resolution of {path.name}")
    kept = marks.codes != 0
    kept[: preamble.length] = False
    if marks.damage:
        last = int(marks.samples[-1])
        message = f"{path.name} {marks.damage} after mark {kept.sum()}, at sample {last} ({last / fs:.1f} s)"
        if warn is None:
            raise EceError(f"{message}.")
        warn(f"{message}; only the marks up to there are used.")
    tell = warn or (lambda _: None)
    is_beat = np.isin(preamble.symbols, BEAT_SYMBOLS)[marks.codes] & kept
    if (repeated := repeated_by_channel(marks.samples, is_beat, marks.channels, fs)).any():
        kept &= ~repeated
        tell(f"{path.name} marks its beats once for each lead (chan); {repeated.sum()} repeats are left out.")
    place = kept.cumsum() - 1
    notes = {int(place[index]): note for index, note in marks.notes.items() if kept[index]}
    codes = marks.codes[kept]
    used = [preamble.symbols[code] for code in np.flatnonzero(np.bincount(codes))]
    width = max(map(len, used), default=1)
    symbols = np.array(preamble.symbols, f"U{width}")[codes]
    read = in_order(
        annotator or path.suffix[1:], marks.samples[kept], fs, symbols, notes, marks.subtypes[kept]
    )
    if own := {symbol: preamble.meanings.get(symbol, "") for symbol in used if symbol not in SYMBOLS}:
        read = with_own_beats(read, own, path.name, tell)
        read = replace(read, labelled=labels_inform(read.annotator, read.symbols, read.notes))
    return read if preamble.labelled is None else replace(read, labelled=preamble.labelled)


def _storable(note: str) -> str:
    """wfdb writes each character as one byte, and refuses tabs and line ends."""
    text = re.sub(r"[\t\n\r\f\v]", " ", note).encode()[:_LONGEST_NOTE].decode(errors="ignore")
    return text.encode().decode("latin-1")


def write_annotations(path: Path, annotations: Annotations) -> None:
    """Write a file, atomically, that states its own rate and that the WFDB tools read.

    A symbol that WFDB lacks is defined in the file, under one letter, since wfdb writes no longer one.
    """
    import wfdb

    symbols = annotations.symbols.tolist()
    own = sorted(set(symbols) - set(SYMBOLS))
    free = range(len(_STANDARD), _LAST_MARK + 1)
    if len(own) > len(free):
        raise EceError(f"WFDB has no annotation symbol '{own[-1]}', and no room to define it.")
    spare = (letter for letter in "abcdghikmoqvwyz" if letter not in (*SYMBOLS, *own))
    short = [symbol if re.fullmatch(r"[!-~]", symbol) else next(spare) for symbol in own]
    defined = [
        (c, letter, _storable(f"{name}, {_KEPT_LABEL}"))
        for c, letter, name in zip(free, short, own, strict=False)
    ]
    if np.any(np.diff(annotations.samples, prepend=0) < 0):
        raise EceError("Annotations must be in rising order, from sample 0.")
    codes = {**_CODES, **dict(zip(own, free, strict=False))}
    is_evident = annotations.labelled == labels_inform(
        path.suffix[1:], annotations.symbols, annotations.notes
    )
    opening = [text for text, flag in _STATES_LABELLED.items() if flag == annotations.labelled]
    opening = [] if is_evident and symbols else opening  # wfdb writes no file without a mark
    notes = [*opening, *[""] * len(symbols)]
    for index, note in annotations.notes.items():
        notes[len(opening) + index] = _storable(note)
    zeros = np.zeros(len(opening), np.int64)
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "marks",
            "new",
            np.concatenate([zeros, annotations.samples]),
            label_store=np.array([*[_NOTE] * len(opening), *(codes[symbol] for symbol in symbols)]),
            subtype=None if annotations.subtypes is None else np.concatenate([zeros, annotations.subtypes]),
            aux_note=notes,
            fs=float(annotations.fs),
            custom_labels=defined or None,
            write_dir=folder,
        )
        write_atomically(path, Path(folder, "marks.new").read_bytes())
