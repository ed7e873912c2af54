"""Which files are MATLAB's. What reads them is loaded when the first one is opened."""

import struct
from pathlib import Path

from ece_core.records.formats.reader import Reader
from ece_core.records.model import FileColumn, Hints, Record


def _claims(path: Path, start: bytes) -> bool:
    if start.startswith(b"MATLAB ") and b"MAT-file" in start[:30]:
        return True
    if path.suffix.lower() != ".mat" or len(start) < 22:
        return False
    # Version 4 has no mark, only the first matrix's type, shape and name.
    fields = (struct.unpack_from(f"{order}5I", start) for order in "<>")
    return any(
        kind < 1053 and imaginary < 2 and 1 < length < 65 and rows * columns < path.stat().st_size
        for kind, rows, columns, imaginary, length in fields
    )


def _read(path: Path, hints: Hints) -> Record:
    from ece_core.records.formats.matlab.variables import read_matlab

    return read_matlab(path, hints)


def _columns(path: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.formats.matlab.variables import matlab_columns

    return matlab_columns(path)


READER = Reader(
    name="MATLAB", endings=(".mat",), claims=_claims, read=_read, columns=_columns, checks_hints=True
)
