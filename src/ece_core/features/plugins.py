"""The features of other packages, each named by an entry point in the group `ece.features`."""

import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.metadata import entry_points

from ece_core.features.declaration import Column, Feature, Outcome, Parameter, Value
from ece_core.series.model import Series
from ece_core.support.errors import EceError, Undefined
from ece_core.support.tasks import Cancelled

_GROUP = "ece.features"
_NAME = re.compile(r"[a-z][a-z0-9_]*")
_TABLE_COLUMNS = {"record", "subject", "lead", "series", "start", "points", "class", "notes"}


def declared_in(module: object) -> list[Feature]:
    if isinstance(module, Feature):
        return [module]
    return [item for item in vars(module).values() if isinstance(item, Feature)]


def load_plugins(own: Sequence[Feature]) -> tuple[list[Feature], tuple[str, ...]]:
    """The features of the plug-ins that work, and a sentence for each of the others."""
    loaded: list[Feature] = []
    try:
        points = sorted(entry_points(group=_GROUP), key=lambda point: (point.name, point.value))
    except Exception as error:  # any installed package may have damaged metadata
        return [], (f"No plug-in is loaded, since the installed packages cannot be read: {_cause(error)}",)
    failures = []
    for point in points:
        try:
            with redirect_stdout(sys.stderr):  # the standard output may be a table
                declared = [item for item in declared_in(point.load()) if not any(item is it for it in own)]
            _check(declared, [*own, *loaded])
        except (Exception, SystemExit) as error:
            failures.append(f"The plug-in {point.name} ({point.value}) is skipped: {_cause(error)}")
        else:
            loaded += [_guarded(item, point.name) for item in declared]
    return loaded, tuple(failures)


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, EceError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split()).rstrip(".:") + "."


def _check(declared: Sequence[Feature], known: Sequence[Feature]) -> None:
    if not declared:
        raise EceError("it declares no feature")
    ids = {item.id for item in known}
    columns = _TABLE_COLUMNS | {c.name + end for item in known for c in item.columns for end in ("", "_z")}
    for item in declared:
        if not item.columns or not all(isinstance(column, Column) for column in item.columns):
            raise EceError(f"the columns of {item.id} must be a tuple of one Column or more")
        if not all(isinstance(parameter, Parameter) for parameter in item.parameters):
            raise EceError(f"the parameters of {item.id} must be a tuple of Parameters")
        names = [("feature", item.id, ids), *(("column", column.name, columns) for column in item.columns)]
        for what, name, taken in names:
            if not _NAME.fullmatch(name):
                raise EceError(f"the {what} '{name}' must be named in small letters, digits and _")
            if name in taken:
                raise EceError(f"there is a {what} '{name}' already")
            taken.add(name)


def _guarded(item: Feature, plugin: str) -> Feature:
    """The same feature, but its faults cost only its own values, and it is computed only when asked for."""

    def function(series: Series, **parameters: Value) -> Outcome:
        try:
            own_copy = replace(series, values=series.values.copy(), times=series.times.copy())
            outcome = item.compute(own_copy, parameters)
            names = [column.name for column in item.columns]
            if not isinstance(outcome.values, Mapping) or (
                outcome.values and outcome.values.keys().isdisjoint(names)
            ):
                raise EceError(f"it must return a dict by column, such as {{'{names[0]}': 1.0}}")
            return replace(outcome, values={name: float(value) for name, value in outcome.values.items()})
        except (Undefined, Cancelled):
            raise
        except (Exception, SystemExit) as error:
            raise Undefined(f"The plug-in {plugin} failed: {_cause(error)}") from error

    return replace(item, function=function, from_papers=False)
