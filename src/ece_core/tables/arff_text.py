"""ARFF's syntax, read as Weka reads it and written so that Weka and liac-arff both take it.

liac-arff can neither stream nor keep comments, and refuses files that Weka opens (a byte-order mark,
dates, a comma at a row's end). So rows are parsed here, and liac-arff checks the names that we declare.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import arff

from ece_core.support.errors import EceError
from ece_core.tables.model import (
    FORMAT_VERSION,
    MISSING,
    Cell,
    Head,
    Row,
    TableColumn,
    check_label,
    check_version,
    encodable,
    json_line,
    number_text,
    parse_number,
)
from ece_core.tables.paths import TablePaths

PLACEHOLDER = "unlabelled"  # a nominal attribute must declare something

_TITLE = "% ECE Workbench table. The comment before each row says where that row came from."
_PRODUCT = "ECE Workbench"
# To Weka, commas are white space.
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|%.*|[{}'"]|[^\x00-\x20,{}%'"]+""")
_NEEDS_TOKENS = re.compile(r"""[\x00-\x20{}%'"]""")
_BARE = re.compile(r"[A-Za-z0-9_.+/-]+")
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|[0-7]{1,2}|.)")
_UNESCAPED = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f"}
_ESCAPED = {
    **{code: f"\\{code:03o}" for code in (*range(32), *range(127, 160))},
    **{ord(sign): f"\\{sign}" for sign in "\\'\"%"},
    **{ord(sign): f"\\{letter}" for letter, sign in _UNESCAPED.items()},
}


def quote(text: str) -> str:
    return text if _BARE.fullmatch(text) else f"'{encodable(text).translate(_ESCAPED)}'"


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 8)) if match[1][0] in "01234567" else _UNESCAPED.get(match[1], match[1])


def _unquote(token: str) -> str:
    return _ESCAPE.sub(_unescape, token[1:-1]) if token.startswith(("'", '"')) else token


def _tokens(line: str) -> list[str]:
    tokens = [token for token in _TOKEN.findall(line.removeprefix("\ufeff")) if token[0] != "%"]
    if "'" in tokens or '"' in tokens:
        raise ValueError("a quote is not closed")
    return tokens


def _comment_json(line: str) -> dict[str, Any] | None:
    text = line.lstrip("\ufeff% \t")
    if not text.startswith("{"):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _attribute(tokens: Sequence[str]) -> TableColumn:
    if len(tokens) < 3:
        raise ValueError("an attribute needs a name and a type")
    name, kind = _unquote(tokens[1]), tokens[2].lower()
    if kind == "{" and tokens[-1] == "}":
        return TableColumn(name, "nominal", choices=tuple(_unquote(token) for token in tokens[3:-1]))
    if kind in ("numeric", "real", "integer"):
        return TableColumn(name)
    if kind in ("string", "date"):
        return TableColumn(name, "text")
    raise ValueError(f"the attribute {name} is not numeric, nominal, a string or a date")


def read_head(lines: Iterator[str], path: Path) -> Head:
    """Take lines up to `@data`."""
    taken: list[str] = []
    columns: dict[str, TableColumn] = {}
    settings = None
    for line in lines:
        taken.append(line)
        try:
            tokens = _tokens(line)
            keyword = tokens[0].lower() if tokens else ""
            if keyword == "@attribute":
                column = _attribute(tokens)
                if columns.setdefault(column.name, column) is not column:
                    raise ValueError(f"the attribute {column.name} is declared twice")
            elif keyword == "@data" and columns:
                return Head(tuple(columns.values()), settings, tuple(taken))
            elif keyword not in ("", "@relation"):
                raise ValueError("@relation or @attribute was expected")
        except ValueError as error:
            raise EceError(f"{path} cannot be read as ARFF: in line {len(taken)}, {error}.") from None
        if not tokens and (stated := _comment_json(line)) and stated.get("product") == _PRODUCT:
            check_version(stated.get("format"), path)
            settings = stated["settings"] if isinstance(stated.get("settings"), dict) else None
    raise EceError(f"{path} cannot be read as ARFF: it has no @data line.")


def _split(line: str, columns: Sequence[TableColumn]) -> tuple[list[str], str]:
    """A row's tokens, one for each column, and its weight as written."""
    weight = ""
    if _NEEDS_TOKENS.search(line):
        tokens = _tokens(line)
        if len(tokens) > 3 and tokens[-1] == "}" and tokens[-3] == "{":
            tokens, weight = tokens[:-3], f",{{{tokens[-2]}}}"
        if tokens[:1] == ["{"]:
            tokens = _fill_sparse(tokens, columns)
    else:
        tokens = line.split(",")
        if len(tokens) == len(columns) + 1 and not tokens[-1]:
            tokens.pop()
    if len(tokens) != len(columns):
        raise ValueError(f"there are {len(tokens)} values for {len(columns)} attributes")
    return tokens, weight


def _fill_sparse(tokens: Sequence[str], columns: Sequence[TableColumn]) -> list[str]:
    indices, values = tokens[1:-1:2], tokens[2:-1:2]
    known = all(index.isdecimal() and int(index) < len(columns) for index in indices)
    if tokens[-1] != "}" or len(indices) != len(values) or not known:
        raise ValueError("a sparse row must hold pairs of an attribute's index and a value")
    dense = [
        "0" if column.kind == "numeric" else quote(column.choices[0]) if column.choices else MISSING
        for column in columns
    ]
    for index, value in zip(indices, values, strict=True):
        dense[int(index)] = value
    return dense


def _cell(token: str, column: TableColumn, declared: Collection[str]) -> Cell:
    if token in ("", MISSING):
        return None
    text = _unquote(token) if token[0] in "'\"" else token
    if column.kind == "numeric":
        try:
            return parse_number(text)
        except ValueError:
            raise ValueError(f"{column.name} holds '{text}', which is not a number") from None
    if column.kind == "nominal" and text not in declared:
        raise ValueError(f"{column.name} holds '{text}', which the header does not declare")
    return text


def read_body(lines: Iterable[str], head: Head, path: Path) -> Iterator[Row | str]:
    """The rows, each with its provenance, and as text whatever else stands between them."""
    declared = [frozenset(column.choices) for column in head.columns]
    paths, comment = TablePaths(path), ""
    for number, line in enumerate(lines, len(head.lines) + 1):
        content = line.strip(" \t\r\n\x1a")
        if not content or content[0] == "%":
            if comment:
                yield comment
            comment = line
            continue
        provenance = _comment_json(comment)
        if provenance is None and comment:
            yield comment
            comment = ""
        try:
            tokens = _split(content, head.columns)[0]
            values = {
                column.name: _cell(token, column, choices)
                for token, column, choices in zip(tokens, head.columns, declared, strict=True)
            }
        except ValueError as error:
            raise EceError(f"{path} cannot be read as ARFF: in line {number}, {error}.") from None
        yield Row(values, paths.load(provenance or {}), comment + line)
        comment = ""
    if comment:
        yield comment


def _token(value: Cell, column: TableColumn) -> str:
    if column.kind == "numeric":
        return number_text(value)
    return MISSING if value is None else quote(str(value))


def row_text(row: Row, columns: Sequence[TableColumn], newline: str) -> str:
    comment = f"% {json_line(row.provenance)}{newline}" if row.provenance else ""
    return comment + ",".join(_token(row.values.get(column.name), column) for column in columns) + newline


def _around_values(text: str) -> tuple[str, str, str]:
    """Cut a row's text into its comment, its values and its line end."""
    body = text.rstrip("\r\n")
    start = max(body.rfind("\n"), body.rfind("\r")) + 1
    return body[:start], body[start:], text[len(body) :]


def is_sparse(row: Row) -> bool:
    return _around_values(row.text)[1].lstrip().startswith("{")


def with_cell(text: str, head: Head, index: int, value: Cell) -> str:
    """A row's text with one value changed, and the others spelled as they were."""
    comment, values, end = _around_values(text)
    tokens, weight = _split(values.strip(" \t"), head.columns)
    tokens[index] = _token(value, head.columns[index])
    return comment + ",".join(tokens) + weight + end


def _declaration(column: TableColumn) -> str:
    if column.kind != "nominal":
        return f"@attribute {quote(column.name)} {'numeric' if column.kind == 'numeric' else 'string'}"
    choices = [encodable(check_label(choice)) for choice in column.choices or (PLACEHOLDER,)]
    listed = "{" + ",".join(map(quote, choices)) + "}"
    if arff.loads(f"@relation r\n@attribute a {listed}\n@data\n")["attributes"][0][1] != choices:
        raise EceError(f"liac-arff would not read the values of {column.name} as they were given.")
    return f"@attribute {quote(column.name)} {listed}"


def _settings_lines(settings: Mapping[str, Any] | None) -> list[str]:
    stated = {"product": _PRODUCT, "format": FORMAT_VERSION, "settings": settings}
    return [] if settings is None else [_TITLE, f"% {json_line(stated)}"]


def new_head(columns: Sequence[TableColumn], settings: Mapping[str, Any] | None) -> Head:
    relation = f"ece_{(settings or {}).get('command', 'table')}"
    lines = [*_settings_lines(settings), f"@relation {quote(relation)}", ""]
    lines += [*map(_declaration, columns), "", "@data"]
    return Head(tuple(columns), settings, tuple(f"{line}\n" for line in lines))


def head_text(head: Head, choices: Mapping[str, Sequence[str]]) -> str:
    """The head as it stands, but for the `choices` of some columns."""
    lines, columns = [], iter(head.columns)
    for line in head.lines:
        line = line.removeprefix("\ufeff")  # neither Weka nor liac-arff reads one
        if line.lstrip().lower().startswith("@attribute"):
            column = next(columns)
            wanted = tuple(choices.get(column.name, column.choices))
            if column.kind == "nominal" and wanted != column.choices:
                line = _declaration(replace(column, choices=wanted)) + head.newline
        lines.append(line)
    return "".join(lines)
