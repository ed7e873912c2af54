"""What a script passes in: records or arrays, and the commands' options."""

import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ece_core.extraction.recipes.options import idle_parameters, with_options
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.features.catalogue import PLUGIN_FAILURES
from ece_core.records.model import Hints, Record
from ece_core.records.opening import array_record, open_record
from ece_core.series.selection import INTERVAL_SERIES, SIGNAL
from ece_core.support.errors import EceError, unknown_choice

Name = str | os.PathLike[str]
Source = Name | ArrayLike


def warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=3)


def recipe_of(options: Mapping[str, Any], allowed: Collection[str], base: Recipe | None = None) -> Recipe:
    for name in options:
        if name not in allowed:
            raise unknown_choice("option", name, allowed)
    return with_options(base or Recipe(), options)


def idle_options(recipe: Recipe, options: Mapping[str, Any]) -> list[str]:
    return [*PLUGIN_FAILURES, *idle_parameters(recipe, options)]


def record_of(source: Source, hints: Hints) -> Record:
    if isinstance(source, str | os.PathLike):
        return open_record(os.fspath(source), hints)
    if getattr(getattr(source, "dtype", None), "kind", "") in ("m", "M"):
        raise EceError("Times must be given as numbers, such as those of .dt.total_seconds().")
    return array_record(_with_times(source, hints), hints)


def _with_times(values: Any, hints: Hints) -> Any:
    """A Series as `read_series` gives it shows by its index where points were left out, so keep that."""
    if not isinstance(values, pd.Series) or values.index.name != "time" or values.index.dtype.kind != "f":
        return values
    kind, steps = hints.kind or values.name, np.diff(values.index)
    has_holes = kind == SIGNAL and len(steps) > 0 and steps.max() > 1.5 * steps.min()
    return values.rename(kind).reset_index() if kind in INTERVAL_SERIES or has_holes else values


def reading_warnings(record: Record) -> list[str]:
    """Call it after reading, which may find more."""
    record.check_integrity()
    return record.warnings


def inputs_of(inputs: Source | Iterable[Source], hints: Hints) -> list[str | Record]:
    """An array, a DataFrame or a list of numbers is one record. Any other list holds several."""
    if isinstance(inputs, Mapping):
        raise EceError(
            "The inputs must be a record, an array or a list of them, not a dict; give its values."
        )
    is_names = getattr(getattr(inputs, "dtype", None), "kind", "") in ("O", "U")
    if isinstance(inputs, str | os.PathLike) or (hasattr(inputs, "shape") and not is_names):
        items: list[Any] = [inputs]
    else:
        items = list(inputs) if isinstance(inputs, Iterable) else [inputs]
        items = [items] if items and isinstance(items[0], Number | None) else items
    found: list[str | Record] = []
    for number, item in enumerate(items):
        if isinstance(item, str | os.PathLike):
            found.append(os.fspath(item))
        else:
            found.append(record := record_of(item, hints))
            if items[1:]:
                record.title = record.source = f"array {number}"
    return found
