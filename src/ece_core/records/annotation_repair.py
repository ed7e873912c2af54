"""Two habits of annotation files that would give wrong intervals: a mark for each lead, and own labels."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ece_core.records.model import BEAT_SYMBOLS, Annotations
from ece_core.support.arrays import Bools, Ints
from ece_core.support.phrases import counted

_SAME_BEAT = 0.15  # s
_BEAT_WORDS = re.compile(r"\bbeat|qrs|\b(p[av]c|s?ve[bs]|apc)\b|extrasyst|contraction|ectopic", re.IGNORECASE)
_OTHER_WORDS = re.compile(
    r"\b(non?|not|missed|onset|offset|start|end|artifact|artefact|like)\b", re.IGNORECASE
)
_CLASSES = (
    ("fusion", "F"), ("supra|atrial|junction|nodal|pac\\b|apc|sve", "S"), ("ventric|pvc|ve[bs]", "V"),
    ("pace", "/"), ("^(?!.*abnormal).*(normal|sinus)", "N"),
)  # fmt: skip


def _distances(ticks: Ints, others: Ints) -> Ints:
    """From each tick to the nearest of the others, which are in order."""
    after = np.searchsorted(others, ticks).clip(max=len(others) - 1)
    return np.minimum(np.abs(others[after] - ticks), np.abs(ticks - others[(after - 1).clip(min=0)]))


def repeated_by_channel(samples: Ints, is_beat: Bools, channels: Ints, fs: float) -> Bools:
    """The beats that a fuller `chan` marks too. A mark on the very same sample counts once anyway."""
    repeated = np.zeros(len(samples), bool)
    counts = np.bincount(channels[is_beat])
    if np.count_nonzero(counts) < 2:
        return repeated
    first, *others = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    kept = np.sort(samples[is_beat & (channels == first)], kind="stable")  # quick where it is in order
    usual = float(np.median(np.diff(kept))) if len(kept) > 1 else 0.0
    for channel in others:
        own = np.flatnonzero(is_beat & (channels == channel))
        distances = _distances(samples[own], kept)
        # Where a lead is marked throughout, its marks may lag, as a pulse's do, or be of another heart.
        is_parallel = len(own) > len(kept) / 2 and np.mean(distances < 0.6 * usual) > 0.9
        is_near = distances < (0.6 * usual if is_parallel else _SAME_BEAT * fs)
        repeated[own] = is_near & (distances > 0)
        kept = np.sort(np.concatenate([kept, samples[own[~is_near]]]), kind="stable")
    return repeated


def _fills_pauses(ticks: Ints, beats: Ints, fs: float) -> bool:
    """Whether marks stand where a beat is due, rather than between two that follow each other."""
    if len(beats) < 3:
        return False
    inner = ticks[(ticks > beats[0]) & (ticks < beats[-1])]
    spans = np.diff(beats)[np.searchsorted(beats, inner) - 1]
    is_due = (spans > 1.4 * np.median(np.diff(beats))) & (_distances(inner, beats) > 0.2 * fs)
    return len(inner) > 0 and float(np.mean(is_due)) > 0.7


def with_own_beats(
    marks: Annotations, meanings: Mapping[str, str], file: str, warn: Callable[[str], None]
) -> Annotations:
    """Give the standard symbol to the file's own labels for beats. Their names stay, as notes."""
    symbols, notes = marks.symbols.copy(), dict(marks.notes)
    beats = np.unique(marks.samples[marks.is_beat])
    for label, meaning in meanings.items():
        own = np.flatnonzero(marks.symbols == label)
        if not len(own) or label in BEAT_SYMBOLS:
            continue
        described = f" ({meaning[:60]})" if meaning else ""
        named = f"{counted(len(own), 'mark')} with its own label '{label}'{described}"
        is_called_beat = _BEAT_WORDS.search(meaning) and not _OTHER_WORDS.search(meaning)
        if is_called_beat or (
            not _OTHER_WORDS.search(meaning) and _fills_pauses(marks.samples[own], beats, marks.fs)
        ):
            symbols[own] = symbol = next(
                (s for words, s in _CLASSES if re.search(words, meaning.lower())), "Q"
            )
            notes = {**dict.fromkeys(own.tolist(), label), **notes}
            warn(f"{file} has {named}; they are read as beats of class {symbol}.")
        elif meaning:
            warn(f"{file} has {named}; they are not taken for beats.")
    return replace(marks, symbols=symbols, notes=dict(sorted(notes.items())))
