"""Telling a recording in text from the notes, lists and results that lie beside it."""

import re
from collections.abc import Collection
from pathlib import Path

from ece_core.records.formats.text import names
from ece_core.records.formats.text.lines import split_line
from ece_core.records.formats.text.ragged import one_interval_a_row
from ece_core.records.formats.text.record import is_table_of_results
from ece_core.records.formats.text.table import layout_of_start
from ece_core.records.paths import fold
from ece_core.support.errors import EceError

_CATALOGUE_HEADING = re.compile(r"age|sex|gender|class|label|group|diagnos[ie]s|name", re.IGNORECASE)
_RESULTS = "is a table of results"
_NO_TABLE = "holds no table of numbers"
_CATALOGUE = "is a list of records or subjects"


def reason_to_skip_text(text: str, file: str, stems: Collection[str]) -> str:
    """Why a text that starts so is not a series. An empty file counts, so that a batch reports it."""
    if not text.strip():
        return ""
    if is_table_of_results(text):
        return _RESULTS
    text = (one_interval_a_row(text) or (text,))[0]
    try:
        layout = layout_of_start(text, file)
    except EceError:
        return _NO_TABLE
    headings = [name.lower() for name, _ in layout.headings]
    lines = [line for line in text.split("\n")[layout.first_line :][:50] if line.strip()]
    firsts = [(split_line(line, layout.delimiter) or [""])[0].strip(" \"'") for line in lines]
    if layout.share_of_data < 0.7:
        return _NO_TABLE
    if headings[:2] == ["record", "sample"]:
        return _RESULTS
    if headings[:2] == ["onset", "duration"]:
        return "is a list of events"
    if names.IDENTITY.search(headings[0]) and len(set(firsts)) == len(firsts):
        return _CATALOGUE
    if any(names.INTERVAL.search(name) or names.is_unit(unit) for name, unit in layout.headings):
        return ""
    if names.TIME.search(headings[0]) or names.SAMPLE.search(headings[0]):
        return ""
    if (
        any(map(names.IDENTITY.search, headings))
        or sum(map(bool, map(_CATALOGUE_HEADING.fullmatch, headings))) > 1
    ):
        return _CATALOGUE
    named = sum(
        fold(Path(cell).name) in stems or fold(Path(cell).stem) in stems
        for cell in firsts
        if "." not in cell[1:2]
    )
    is_list = "word" in layout.kinds or len(layout.kinds) == 1
    return _CATALOGUE if is_list and 2 * named > len(lines) else ""
