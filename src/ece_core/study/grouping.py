"""Which rows come from the same record, and which records from the same subject."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ece_core.extraction.recipes.subjects import Subjects
from ece_core.study.dataset import UNKNOWN_RECORD
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.phrases import counted, listed
from ece_core.tables.model import CLASS, Row, Table, TableColumn

_Key = tuple[str, str]


def record_source(row: Row) -> str:
    """The path of a row's record, or else its name, or else nothing."""
    return _text(row.provenance.get("source")) or record_name(row)


def with_subjects(table: Table, subjects: Subjects | None) -> tuple[Table, list[str]]:
    """The table with all that `subjects` says laid over what it remembers, and what does not match."""
    if subjects is None:
        return table, []
    sources = list(dict.fromkeys(filter(None, map(record_source, table.rows))))
    lines = {source: line for source in sources if (line := subjects.line_of(source))}
    if not sources:
        raise EceError(f"{table.path} does not name its rows' records, so {subjects.path} cannot be applied.")
    if not lines:
        raise EceError(
            f"{subjects.path} names none of the records of {table.path}: its first is "
            f"{subjects.lines[0][0]}, and the table's is {record_name(table.rows[0])}."
        )

    def told(row: Row) -> Row:
        line = lines.get(record_source(row))
        if line is None:
            return row
        known = {**row.provenance, "about": {**row.provenance.get("about", {}), **line.about}}
        known.update({} if line.subject is None else {"subject": line.subject})
        return Row(row.values if line.label is None else {**row.values, CLASS: line.label}, known)

    columns = list(table.columns)
    if labels := [line.label for _, line in subjects.lines if line.label is not None]:
        columns = [column for column in columns if column.name != CLASS]
        columns.append(TableColumn(CLASS, "nominal", choices=tuple(dict.fromkeys(labels))))
    return replace(table, columns=tuple(columns), rows=[*map(told, table.rows)]), subjects.warnings(sources)


def facts_known(rows: Sequence[Row]) -> list[str]:
    """The further columns of the subjects file."""
    return list(dict.fromkeys(name for row in rows for name in row.provenance.get("about", ())))


def with_fact_column(table: Table, name: str | None) -> Table:
    """Make a column of the subjects file a column of the table, if the table has none of that name."""
    if name is None or name in (column.name for column in table.columns):
        return table
    if name not in (facts := facts_known(table.rows)):
        raise unknown_choice("column", name, [*(column.name for column in table.columns), *facts])
    cells = [row.provenance.get("about", {}).get(name) for row in table.rows]
    rows = [
        Row({**row.values, name: cell}, row.provenance) for row, cell in zip(table.rows, cells, strict=True)
    ]
    return replace(table, columns=(*table.columns, TableColumn(name, "nominal")), rows=rows)


def group_rows(rows: Sequence[Row], column: str | None) -> tuple[Ints, tuple[str, ...]]:
    """Number the records in order of appearance, and name them.

    Rows with the same content hash are one record whatever their names, and a name joins only rows that have
    no hash. With `column`, its values join rows further, as for the records of one patient.
    """
    names = [_text(row.values.get(column)) if column else record_name(row) for row in rows]
    # An anonymised copy has another hash but the same samples, which older rows do not record.
    samples = {known.get("hash"): known["samples"] for row in rows if "samples" in (known := row.provenance)}
    hashes = [_text(samples.get(hash_ := row.provenance.get("hash"), hash_)) for row in rows]
    joining = set(names) if column else {name for name, hash_ in zip(names, hashes, strict=True) if not hash_}
    joining.discard("")

    parents: dict[_Key, _Key] = {}

    def root(key: _Key) -> _Key:
        while key in parents:
            key = parents[key]
        return key

    for name, hash_ in dict.fromkeys(zip(names, hashes, strict=True)):
        if hash_ and name in joining and root(("hash", hash_)) != root(("name", name)):
            parents[root(("hash", hash_))] = root(("name", name))

    numbers: dict[_Key, int] = {}
    titles: list[str] = []
    records = np.full(len(rows), UNKNOWN_RECORD)
    for place, (name, hash_) in enumerate(zip(names, hashes, strict=True)):
        key = root(("hash", hash_) if hash_ else ("name", name))
        if (key[0] == "name" and key[1]) or (hash_ and not column):
            records[place] = numbers.setdefault(key, len(numbers))
            if len(numbers) > len(titles):
                titles.append(name or key[1])
    return records, _made_distinct(titles)


def join_subjects(rows: Sequence[Row], records: Ints, names: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """Number and name the subjects. A record that has none is its own; one that has two makes them one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    stated = (_text(row.provenance.get("subject")) for row in rows)
    pairs = dict.fromkeys(zip(records.tolist(), stated, strict=True))
    links = [(record, subject) for record, subject in pairs if subject and record != UNKNOWN_RECORD]
    if not links:
        return records, tuple(names)
    nodes = {subject: len(names) + place for place, subject in enumerate(dict.fromkeys(s for _, s in links))}
    ends = np.array([(record, nodes[subject]) for record, subject in links]).T
    graph = coo_array((np.ones(len(links)), tuple(ends)), shape=(len(names) + len(nodes),) * 2)
    joined = connected_components(graph, directed=False)[1][: len(names)].astype(np.int64)
    titles = dict(zip(joined.tolist(), names, strict=True))
    titles.update({int(joined[record]): subject for record, subject in reversed(links)})
    subjects = np.where(records == UNKNOWN_RECORD, UNKNOWN_RECORD, joined[records])
    return subjects, _made_distinct([titles[number] for number in range(len(titles))])


def record_name(row: Row) -> str:
    return _text(row.provenance.get("record")) or _text(row.values.get("record"))


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _made_distinct(names: Sequence[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(distinct)


def current_rows(table: Table, sources: Sequence[str]) -> tuple[Table, list[str]]:
    """Only the rows of these records as they last were, in their order; and what that leaves out."""

    def state(row: Row) -> tuple[Any, ...]:
        return row.provenance.get("hash"), row.provenance.get("beats")

    places = {source: place for place, source in enumerate(sources)}
    latest = {row.provenance.get("source"): state(row) for row in table.rows}
    kept: list[Row] = []
    left_out: dict[str, list[str]] = {}
    for row in table.rows:
        source = row.provenance.get("source")
        if source not in places:
            left_out.setdefault("their records are not among the study's inputs", []).append(record_name(row))
        elif state(row) != latest[source]:
            left_out.setdefault("their records or beats have changed since", []).append(record_name(row))
        else:
            kept.append(row)
    kept.sort(key=lambda row: places[row.provenance["source"]])
    # The order of the groups, and so each effect's sign, must not depend on earlier runs.
    columns = tuple(
        replace(column, choices=()) if column.name == CLASS else column for column in table.columns
    )
    return replace(table, columns=columns, rows=kept), [
        f"Left out as {why}: {counted(len(names), 'row')} of {listed(list(dict.fromkeys(names)))}."
        for why, names in left_out.items()
    ]
