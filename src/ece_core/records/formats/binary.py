"""Samples that lie unpacked in one file, read by window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records.base import BaseRecord
from ece_core.records.digests import sha256_of
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

_READ_AT_ONCE = 1 << 21  # bytes


@dataclass(frozen=True)
class Storage:
    path: Path
    offset: int  # bytes before the samples
    dtype: str
    gains: tuple[float, ...]  # for each channel: from a stored value to its lead's unit
    frames: int  # samples in each channel
    is_multiplexed: bool = True  # or else one whole channel follows another
    invalid: int | None = None


class BinaryRecord(BaseRecord):
    """`runs` gives, for each stretch without a pause, its first frame and that frame's place in the leads."""

    def __init__(self, storage: Storage, runs: Sequence[tuple[int, int]] = ((0, 0),), **fields: Any) -> None:
        super().__init__(**fields)
        self._storage, self._runs = storage, tuple(runs)

    def _stored(self, lead: int, first: int, last: int) -> Iterator[tuple[int, Any]]:
        storage = self._storage
        size = np.dtype(storage.dtype).itemsize
        width = len(storage.gains) if storage.is_multiplexed else 1
        at_once = max(_READ_AT_ONCE // (size * width), 1)
        with storage.path.open("rb") as stream:
            stream.seek(
                storage.offset + size * (first * width + (lead * storage.frames if width == 1 else 0))
            )
            for frame in range(first, last, at_once):
                checkpoint()
                wanted = min(at_once, last - frame) * width * size
                if len(content := stream.read(wanted)) < wanted:
                    raise EceError(
                        f"{storage.path.name} has become shorter since it was opened; open it again."
                    )
                yield frame, np.frombuffer(content, storage.dtype)[lead % width :: width]

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        storage = self._storage
        out[:] = np.nan
        ends = [*(first for first, _ in self._runs[1:]), storage.frames]
        for (first, place), end in zip(self._runs, ends, strict=True):
            shift = place - first - start  # from the file to `out`
            if (lowest := max(first, -shift)) >= (highest := min(end, len(out) - shift)):
                continue
            for frame, values in self._stored(lead, lowest, highest):
                part = out[frame + shift :][: len(values)]
                with np.errstate(invalid="ignore"):
                    np.multiply(values, storage.gains[lead], out=part, dtype=np.float64)
                    if values.dtype.kind == "f":
                        part[np.abs(part) >= 1e30] = np.nan
                if storage.invalid is not None:
                    part[values == storage.invalid] = np.nan

    def _content(self) -> Iterator[bytes]:
        storage = self._storage
        layout = storage.dtype, storage.gains, storage.frames, storage.is_multiplexed, self._runs
        yield repr((layout, [(lead.fs, lead.unit) for lead in self.leads])).encode()
        yield sha256_of(storage.path, storage.offset).encode()
