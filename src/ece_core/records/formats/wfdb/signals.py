"""Reading WFDB signal files by window. Each read opens the file anew, so threads share no position."""

import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from ece_core.records.digests import cached
from ece_core.records.formats.wfdb.header import SignalSpec
from ece_core.records.formats.wfdb.packing import (
    DIFFERENCES,
    FLAC_BITS,
    PACKINGS,
    Bytes,
    Digital,
    invalid_value,
    unpack_half_of_212,
)
from ece_core.records.leads import scale_of
from ece_core.records.paths import read_start
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint
from ece_core.support.text import is_web_page

_BLOCK_SAMPLES = 1 << 18  # small enough for the processor's cache


class SignalFile(ABC):
    """The signals that share a file. A frame holds one or more samples of each."""

    frames: int  # whole frames in the file

    def __init__(self, path: Path, specs: Sequence[SignalSpec]) -> None:
        self.path = path
        self.specs = tuple(specs)
        edges = [0, *accumulate(spec.samples_per_frame for spec in specs)]
        self._columns = [slice(*edges[index : index + 2]) for index in range(len(specs))]
        self._width = edges[-1]
        self._block_frames = max(_BLOCK_SAMPLES // self._width, 1)

    @abstractmethod
    def _read_frames(self, first: int, last: int) -> Digital:
        """One row for each frame."""

    def _read_signal(self, signal: int, first: int, last: int) -> Digital:
        return self._read_frames(first, last)[:, self._columns[signal]].ravel()

    def _blocks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        for start in range(first, last, self._block_frames):
            checkpoint()
            yield start, min(start + self._block_frames, last)

    def read_into(self, out: Floats, signal: int, start: int) -> None:
        """Fill `out` with a signal's samples from `start` on, in its lead's unit, and NaN past the file."""
        spec = self.specs[signal]
        per_frame, invalid = spec.samples_per_frame, invalid_value(spec.format)
        start += spec.skew * per_frame
        last_frame = min(-(-(start + len(out)) // per_frame), self.frames)
        filled = 0
        for first, last in self._blocks(start // per_frame, last_frame):
            skipped = start + filled - first * per_frame
            digital = self._read_signal(signal, first, last)[skipped : skipped + len(out) - filled]
            part = out[filled : filled + len(digital)]
            np.subtract(digital, float(spec.baseline), out=part)
            part /= spec.gain / scale_of(spec.unit)
            if digital.min() == invalid:
                part[digital == invalid] = np.nan
            filled += len(digital)
        out[filled:] = np.nan

    def checksums(self, frames: int) -> list[int]:
        """Each signal's sum over the first `frames`, modulo 65536."""
        layout = frames, [(s.format, s.samples_per_frame, s.offset, s.first_value) for s in self.specs]
        sums = cached(self.path, layout, lambda: " ".join(map(str, self._sum(frames))))
        return [int(text) for text in sums.split()]

    def _sum(self, frames: int) -> list[int]:
        sums = np.zeros(self._width, np.int16)
        for first, last in self._blocks(0, frames):
            block = self._read_frames(first, last)
            # NumPy sums long rows far faster than short ones.
            if folded := len(block) // 256 * 256:
                rows = block[:folded].reshape(-1, 256 * self._width).sum(axis=0, dtype=np.int16)
                sums += rows.reshape(256, self._width).sum(axis=0, dtype=np.int16)
            sums += block[folded:].sum(axis=0, dtype=np.int16)
        return [int(sums[columns].sum()) % 65536 for columns in self._columns]


class _PackedFile(SignalFile):
    def __init__(self, path: Path, specs: Sequence[SignalSpec]) -> None:
        super().__init__(path, specs)
        self._packing = PACKINGS[specs[0].format]
        self.frames = self._packing.samples_in(path.stat().st_size - specs[0].offset) // self._width

    def _read_signal(self, signal: int, first: int, last: int) -> Digital:
        if self.specs[0].format == 212 and len(self.specs) == self._width == 2:  # the usual Holter record
            return unpack_half_of_212(self._read_groups(first, last)[0], signal)
        return super()._read_signal(signal, first, last)

    def _read_frames(self, first: int, last: int) -> Digital:
        raw, samples = self._read_groups(first, last)
        return self._packing.unpack(raw)[samples].reshape(-1, self._width)

    def _read_groups(self, first: int, last: int) -> tuple[Bytes, slice]:
        """The whole groups of bytes that hold these frames, and which of their samples are wanted."""
        packing, count = self._packing, (last - first) * self._width
        group, skipped = divmod(first * self._width, packing.group_samples)
        raw = np.empty(-(-(skipped + count) // packing.group_samples) * packing.group_bytes, np.uint8)
        with self.path.open("rb") as stream:
            stream.seek(self.specs[0].offset + group * packing.group_bytes)
            size = stream.readinto(raw.data)
        if packing.samples_in(size) < skipped + count:
            raise EceError(f"{self.path.name} has become shorter since it was opened; open it again.")
        return raw, slice(skipped, skipped + count)


class _DifferenceFile(_PackedFile):
    """Format 8 holds steps, so a window needs the level at which its block begins."""

    def __init__(self, path: Path, specs: Sequence[SignalSpec]) -> None:
        super().__init__(path, specs)
        self._levels = [np.array([spec.first_value for spec in specs], np.float64).astype(np.int64)]
        self._lock = threading.Lock()

    def _integrate(self, first: int, last: int, levels: Ints) -> Ints:
        values = super()._read_frames(first, last).astype(np.int64)
        for level, columns in zip(levels, self._columns, strict=True):
            values[:, columns] = (level + values[:, columns].cumsum()).reshape(len(values), -1)
        return values

    def _read_frames(self, first: int, last: int) -> Digital:
        block, skipped = divmod(first, self._block_frames)
        with self._lock:
            while len(self._levels) <= block:
                end = len(self._levels) * self._block_frames
                final = self._integrate(end - self._block_frames, end, self._levels[-1])[-1]
                self._levels.append(final[[columns.stop - 1 for columns in self._columns]])
        return self._integrate(first - skipped, last, self._levels[block])[skipped:]


class _FlacFile(SignalFile):
    _SUBTYPE_BITS = (("PCM_S8", 8), ("PCM_16", 16), ("PCM_24", 24))

    def __init__(self, path: Path, specs: Sequence[SignalSpec]) -> None:
        import soundfile

        super().__init__(path, specs)
        self._per_frame = specs[0].samples_per_frame
        try:
            with path.open("rb") as stream:
                info = soundfile.info(stream)
        except soundfile.SoundFileError:
            raise EceError(f"{path.name} is not a FLAC file, though its header says so.") from None
        self._bits = dict(self._SUBTYPE_BITS).get(info.subtype, 0)
        if not self._bits or info.channels != len(specs) or self._width != len(specs) * self._per_frame:
            raise EceError(f"{path.name} does not hold the signals that its header describes.")
        self.frames = max(info.frames - specs[0].offset, 0) // self._per_frame
        if self.frames and not self._can_read(self.frames - 1):
            self.frames = self._readable_frames()

    def _can_read(self, frame: int) -> bool:
        try:
            self._read_frames(frame, frame + 1)
        except EceError:
            return False
        return True

    def _readable_frames(self) -> int:
        """A FLAC file that was cut short still states its whole length."""
        low, high = 0, self.frames - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._can_read(middle) else (low, middle)
        return low

    def _read_frames(self, first: int, last: int) -> Digital:
        import soundfile

        count = (last - first) * self._per_frame
        try:
            with self.path.open("rb") as stream, soundfile.SoundFile(stream) as sound:
                sound.seek(self.specs[0].offset + first * self._per_frame)
                samples = sound.read(count, dtype="int32", always_2d=True) >> (32 - self._bits)
        except soundfile.SoundFileError:
            samples = np.empty(0, np.int32)
        if len(samples) < count:
            raise EceError(
                f"{self.path.name} is damaged between samples {first * self._per_frame} "
                f"and {last * self._per_frame}."
            )
        by_frame = samples.reshape(last - first, self._per_frame, -1)
        return by_frame.transpose(0, 2, 1).reshape(last - first, self._width)


def _refuse_other_content(path: Path) -> None:
    """Any bytes decode to samples, also what a failed download leaves."""
    start = read_start(path)
    if is_web_page(start):
        raise EceError(f"{path.name} is a web page, not a signal file; download it again.")
    if re.fullmatch(rb"[ -~\s]+", start) and re.search(
        rb"[A-Za-z][a-z]{2,} [A-Za-z]{2}|<\?xml|^\{\s*\"", start
    ):
        words = " ".join(start.decode().split())[:30]
        raise EceError(f"{path.name} holds text ('{words}'), not samples; download it again.")
    if re.match(rb"(?s)\x1f\x8b\x08[\0\x08].{4}[\0\2\4]", start):
        raise EceError(f"{path.name} is compressed; unpack it first.")


def open_signal_file(path: Path, specs: Sequence[SignalSpec]) -> SignalFile:
    signal_format = specs[0].format
    if any(spec.format != signal_format for spec in specs):
        raise EceError(f"The header gives {path.name} more than one format.")
    _refuse_other_content(path)
    if signal_format in FLAC_BITS:
        return _FlacFile(path, specs)
    if signal_format not in PACKINGS:
        known = ", ".join(map(str, [*PACKINGS, *FLAC_BITS]))
        raise EceError(f"{path.name} has the unknown format {signal_format}; WFDB's formats are {known}.")
    return _DifferenceFile(path, specs) if signal_format == DIFFERENCES else _PackedFile(path, specs)
