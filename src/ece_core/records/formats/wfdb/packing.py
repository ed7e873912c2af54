"""How each WFDB signal format packs its samples into bytes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Digital = NDArray[np.signedinteger]

DIFFERENCES = 8
FLAC_BITS = {508: 8, 516: 16, 524: 24}


@dataclass(frozen=True)
class Packing:
    bits: int
    # How many bytes of a group hold its first sample, its first two, and so on.
    bytes_for: tuple[int, ...]
    unpack: Callable[[Bytes], Digital]  # takes whole groups

    @property
    def group_samples(self) -> int:
        return len(self.bytes_for)

    @property
    def group_bytes(self) -> int:
        return self.bytes_for[-1]

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(max(size, 0), self.group_bytes)
        return groups * self.group_samples + sum(needed <= rest for needed in self.bytes_for)


def _overlapping(raw: Bytes, dtype: str, offset: int) -> Digital:
    """The integer that starts `offset` bytes into each group of three."""
    return np.ndarray((len(raw) // 3,), dtype, raw.data, offset, (3,)) if len(raw) else np.empty(0, dtype)


def unpack_half_of_212(raw: Bytes, place: int) -> Digital:
    """The first or the second sample of each pair."""
    if place == 0:
        return (_overlapping(raw, "<i2", 0).copy() << 4) >> 4
    words = _overlapping(raw, "<i2", 1).copy()
    return ((words << 8) >> 12 << 8) | ((words >> 8) & 255)


def _unpack_212(raw: Bytes) -> Digital:
    return np.column_stack([unpack_half_of_212(raw, place) for place in (0, 1)]).ravel()


def unpack_24(raw: Bytes) -> Digital:
    return (_overlapping(raw, "<i2", 1).astype(np.int32) << 8) | raw[::3]


def _signed_10(*columns: NDArray[np.integer]) -> Digital:
    return (np.column_stack(columns).astype(np.int16).ravel() << 6) >> 6


def _unpack_310(raw: Bytes) -> Digital:
    low, high = raw.view("<u2").reshape(-1, 2).T
    return _signed_10(low >> 1, high >> 1, (low >> 11) | (high >> 11 << 5))


def _unpack_311(raw: Bytes) -> Digital:
    words = raw.view("<u4")
    return _signed_10(words, words >> 10, words >> 20)


PACKINGS = {
    DIFFERENCES: Packing(8, (1,), lambda raw: raw.view(np.int8)),
    16: Packing(16, (2,), lambda raw: raw.view("<i2")),
    24: Packing(24, (3,), unpack_24),
    32: Packing(32, (4,), lambda raw: raw.view("<i4")),
    61: Packing(16, (2,), lambda raw: raw.view(">i2")),
    80: Packing(8, (1,), lambda raw: (raw ^ 0x80).view(np.int8)),
    160: Packing(16, (2,), lambda raw: (raw.view("<u2") ^ 0x8000).view(np.int16)),
    212: Packing(12, (2, 3), _unpack_212),
    310: Packing(10, (2, 4, 4), _unpack_310),
    311: Packing(10, (2, 3, 4), _unpack_311),
}


def invalid_value(signal_format: int) -> int | None:
    """The value that marks a sample as invalid."""
    if signal_format == DIFFERENCES:
        return None
    return -(1 << ((FLAC_BITS.get(signal_format) or PACKINGS[signal_format].bits) - 1))
