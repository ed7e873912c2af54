"""Tables as DataFrames: making them, reading them, and comparing their groups."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from ece_core.extraction.export import as_in_csv
from ece_core.extraction.recipes.options import RECIPE_OPTIONS
from ece_core.extraction.recipes.recipe import load_recipe
from ece_core.extraction.recipes.subjects import Subjects
from ece_core.extraction.running.cohort import Cohort
from ece_core.interface.inputs import Name, Source, idle_options, inputs_of, recipe_of, warn
from ece_core.support.errors import EceError
from ece_core.tables import reading
from ece_core.tables.model import Row, Table, TableColumn

_OF_A_RECORD = (
    "source",
    "hash",
    "samples",
    "subject",
    "about",
    "series",
    "fs",
    "lead_fs",
    "beats",
    "revisions",
)


def frame_of(columns: Sequence[TableColumn], rows: Sequence[Row]) -> pd.DataFrame:
    def cells(column: TableColumn) -> pd.Series:
        values = [row.values.get(column.name) for row in rows]
        if column.kind != "numeric":
            return pd.Series(values, dtype=object)
        is_count = column.key and all(isinstance(value, int) for value in values)
        return pd.Series(values, dtype="int64" if is_count else "float64")

    return pd.DataFrame({column.name: cells(column) for column in columns})


def _records(rows: Iterable[Row]) -> dict[str, dict[str, Any]]:
    """What `compare` needs to know of each record. It stays right when rows are sorted or dropped."""
    by_title = defaultdict(list)
    for row in rows:
        if "record" in row.provenance:
            by_title[row.provenance["record"]].append(row.provenance)
    records = {}
    for title, known in by_title.items():
        records[title] = {name: known[0][name] for name in _OF_A_RECORD if name in known[0]}
        if shares := [each["shares"] for each in known if "shares" in each]:
            records[title]["shares"] = {
                name: fmean(each.get(name, 0) for each in shares) for name in shares[0]
            }
        if rates := [each["mean_rate_bpm"] for each in known if "mean_rate_bpm" in each]:
            records[title]["mean_rate_bpm"] = fmean(rates)
    return records


def _table_of(frame: pd.DataFrame, class_column: str | None) -> Table:
    """Names and classes may be numbers. An infinite value is missing, as it is in our own tables."""
    frame = frame.rename(columns=str).replace([math.inf, -math.inf], math.nan)
    for name in {"record", "subject", "class", class_column} & set(frame.columns):
        frame[name] = frame[name].convert_dtypes().astype(object)
    columns = []
    for name, cells in frame.items():
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            columns.append(TableColumn(name, key=name in ("start", "points")))
        else:
            choices = tuple(dict.fromkeys(map(str, cells.dropna())))
            columns.append(
                TableColumn(name, "text")
                if name == "notes"
                else TableColumn(name, "nominal", choices=choices)
            )
    records, rows = frame.attrs.get("records", {}), []
    for cells in frame.itertuples(index=False, name=None):
        values = {
            column.name: None if pd.isna(cell) else float(cell) if column.kind == "numeric" else str(cell)
            for column, cell in zip(columns, cells, strict=True)
        }
        known = records.get(title := values.get("record"))
        rows.append(Row(values, {"record": title, **known} if known else {}))
    return Table(Path("The DataFrame"), tuple(columns), frame.attrs.get("settings"), rows)


def extract(
    inputs: Source | Iterable[Source],
    *,
    recipe: Name | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Compute features, as `ece extract` does.

    Parameters
    ----------
    inputs
        A record, a folder, `example:NAME`, an array or a pandas Series, or several of these. An array takes
        `kind` (signal, rr, beats or generic), `fs` in Hz and `units` (V, mV, uV, s or ms).
    recipe
        A TOML recipe. Options that are given beside it win.
    jobs, scheduler
        The cores to use, by default all; or the address of a Dask scheduler.
    **options
        The command's options, with `_` for `-`: `series="rr"`, `points="5min"`, `label_from="rhythm"`,
        `features=["sfi", "apen"]`, `set={"apen.m": 1}`, `check=True`.

    Returns
    -------
    pandas.DataFrame
        A row for each window, with the columns of the CSV table. An undefined value is NaN, and `notes` says
        why. `attrs` holds the `settings`, and the `failures` by record, each of which is a warning too.
        Each value is in the unit that its feature declares; `start` and `points` count points of the series.

    Raises
    ------
    EceError
        If an option is refused, or no record can be read.

    Examples
    --------
    >>> table = extract([790, 810] * 50, kind="rr", units="ms", points="all", features="poincare")
    >>> table[["series", "points"]].values.tolist()
    [['rr', 100]]
    """
    wanted = recipe_of(options, RECIPE_OPTIONS, None if recipe is None else load_recipe(Path(recipe)))
    cohort = Cohort(inputs_of(inputs, wanted.hints), wanted, jobs, scheduler)
    with closing(cohort.rows()) as computed:
        parts = list(computed)
    summary = cohort.summary
    failures = [f"{source}: {cause}" for source, cause in summary.failures.items()]
    if not parts:
        raise EceError(f"No record could be read. {failures[0]}")
    warn([*idle_options(wanted, options), *summary.warnings, *failures, *summary.sentences()])
    layout, rows = parts[0][0], [row for _, rows in parts for row in rows]
    frame = frame_of(layout.columns, rows)
    frame.attrs = {
        "settings": dict(layout.settings),
        "failures": dict(summary.failures),
        "records": _records(rows),
    }
    return frame


def read_table(path: Name) -> pd.DataFrame:
    """An ARFF or CSV table. One that `ece extract` wrote has the columns that `extract` returns.

    Each value is in the unit that its feature declares, and `?` becomes NaN.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "t.csv")).write_text("sampen,class\\n1.5,young\\n")
    ...     read_table(path).to_dict("records")
    [{'sampen': 1.5, 'class': 'young'}]
    """
    table = as_in_csv(reading.read_table(Path(path)))
    frame = frame_of(table.columns, table.rows)
    frame.attrs = {"settings": table.settings, "records": _records(table.rows)}
    return frame


def _names(given: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(name.strip() for name in given.split(",")) if isinstance(given, str) else tuple(given)


def compare(
    table: Name | pd.DataFrame,
    *,
    subjects: Name | None = None,
    paired: bool = False,
    adjust: str | Iterable[str] = (),
    features: str | Iterable[str] = (),
    only: Iterable[str] = (),
    class_column: str | None = None,
) -> pd.DataFrame:
    """Test whether groups differ, with the subject as the unit, as `ece compare` does.

    Parameters
    ----------
    table
        A table's path, or a DataFrame with the columns `record` and `class`, such as `extract` returns.
    subjects
        A subjects file. Without one, and unless the table remembers one, each record is a subject.
    paired
        Each subject is in every class, as before and after.
    adjust
        Columns of the table or of the subjects file to allow for, or `heart_rate`.
    features, only, class_column
        The columns or feature ids to test, the classes to keep, and the column that holds the classes.

    Returns
    -------
    pandas.DataFrame
        A row for each feature and each post-hoc test, with `test`, `p_value`, `p_adjusted` (Holm), `effect`
        and its interval, and each group's median and quartiles in the feature's unit. `attrs` holds what
        `ece compare --json` prints. Its `warnings` are also raised as warnings.

    Examples
    --------
    >>> table = pd.DataFrame({"record": list("abcdefghijkl"), "class": ["old"] * 6 + ["young"] * 6})
    >>> table["sampen"] = [1.12, 0.95, 1.31, 1.04, 1.25, 0.88, 1.62, 1.47, 1.90, 1.55, 1.38, 1.71]
    >>> round(float(compare(table).p_value[0]), 4)  # 2 of the 924 ways to group them are as extreme
    0.0022
    """
    from ece_core.study.groups.compare import (  # SciPy's statistics are slow to import
        CompareSettings,
        compare_table,
    )
    from ece_core.study.groups.output import result_rows, summarise_comparison

    settings = CompareSettings(
        paired=paired,
        adjust=_names(adjust),
        features=_names(features),
        only=(only,) if isinstance(only, str) else tuple(map(str, only)),
        class_column=class_column,
    )
    given = _table_of(table, class_column) if isinstance(table, pd.DataFrame) else Path(table)
    comparison = compare_table(given, settings, None if subjects is None else Subjects(Path(subjects)))
    warn(comparison.warnings)
    frame = pd.DataFrame(result_rows(comparison))
    frame.attrs = summarise_comparison(comparison)
    return frame
