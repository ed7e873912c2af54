"""Polar's .hrm files, recorded in the R-R mode."""

import re
from pathlib import Path

from ece_core.records.clock import start_in_text
from ece_core.records.formats.device import read_whole
from ece_core.records.formats.reader import Reader
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.model import Hints, Record
from ece_core.support.errors import EceError
from ece_core.support.text import decode_text

_INTERVALS = "238"


def _setting(head: str, key: str) -> str:
    found = re.search(rf"^[^\w\n]*{key}\s*=\W*([\d:.]+)", head, re.IGNORECASE | re.MULTILINE)
    return found[1] if found else ""


def _read(path: Path, hints: Hints) -> Record:
    from ece_core.records.formats.text.record import record_from_text

    text, file = decode_text(read_whole(path)), path.name
    section = re.search(r"^[^\w\n]{0,9}\[HRData\].*$", text, re.IGNORECASE | re.MULTILINE)
    if section is None:
        raise EceError(f"{file} is a Polar file without its [HRData] section.")
    head = text[: min(section.start(), 10_000)]
    if (mode := _setting(head, "Interval")) != _INTERVALS:
        raise EceError(
            f"{file} holds the heart rate{f' every {mode} s' if mode else ''}, not RR intervals; "
            "record in the R-R mode (Interval=238)."
        )
    body = text[section.end() :].partition("\n[")[0]
    first_values = re.sub(r"^([ \t]*\d+)[ \t]+[-\d].*$", r"\1", body, flags=re.MULTILINE)
    # Each value stays in its line, for the messages.
    listed = "\n" * text.count("\n", 0, section.end()) + "RR (ms)" + first_values
    start = start_in_text(f"{_setting(head, 'Date')} {_setting(head, 'StartTime')}")
    return record_from_text(listed, path, hints, Dialect(name="Polar HRM", start=start))


READER = Reader(
    name="Polar HRM",
    endings=(".hrm",),
    claims=lambda _, start: re.search(
        r"^[^\w\n]{0,9}\[Params\]", decode_text(start)[:2000], re.IGNORECASE | re.MULTILINE
    ),
    read=_read,
    checks_hints=True,
)
