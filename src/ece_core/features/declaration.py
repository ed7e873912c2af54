"""How a feature is declared. The form, `--set`, the table's header and the reference page all read this."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ece_core.series.model import Series
from ece_core.series.selection import SERIES_KINDS
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError

Value = int | float | bool | str | None
_SWITCH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Parameter:
    """A setting of a feature, which the app shows and `--set ID.NAME=VALUE` changes.

    `low` and `high` are in `unit`.

    >>> Parameter("lag", int, 1, "The step between the points compared.", low=1, unit="points").allowed
    'a whole number from 1'
    """

    name: str
    type: type  # int, float, bool or str
    default: Value  # None is "auto": worked out from the window
    meaning: str
    low: float = 0
    high: float = math.inf
    unit: str = ""
    choices: tuple[str, ...] = ()  # for a str

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.type is bool:
            return "true or false"
        if self.type is str:
            return " or ".join(self.choices)
        number = "a whole number" if self.type is int else "a number"
        upper = f" to {self.high:.15g}" if math.isfinite(self.high) else ""
        return f"{number} from {self.low:g}{upper}" + (", or auto" if self.default is None else "")

    def parse(self, given: object, feature_id: str) -> Value:
        """Check a value, typed or as text."""
        text = str(given).strip().lower()
        if self.default is None and (given is None or text == "auto"):
            return None
        if self.type is bool and text in _SWITCH:
            return _SWITCH[text]
        if self.type is str and text in self.choices:
            return text
        if self.type in (int, float):
            try:
                number = float(text)
            except ValueError:
                number = math.nan
            whole_if_needed = self.type is float or number.is_integer()
            if math.isfinite(number) and self.low <= number <= self.high and whole_if_needed:
                return self.type(number)
        raise EceError(f"{feature_id}.{self.name} must be {self.allowed}, not '{given}'.")


@dataclass(frozen=True)
class Column:
    """One column of a feature. `unit` is text such as "ms", or "series" for the unit of the series.

    >>> Column("span", "Span", "series").unit_for("mV")
    'mV'
    """

    name: str
    label: str  # short, for the app
    unit: str = ""

    def unit_for(self, series_unit: str) -> str:
        return series_unit if self.unit == "series" else self.unit


@dataclass(eq=False, slots=True)  # not frozen, which would add a tenth to a short window's time
class Outcome:
    """What a feature's function returns. If no column has a value, it raises `Undefined` instead.

    >>> Outcome({"span": 0.2}, note="The window is short.").values
    {'span': 0.2}
    """

    values: Mapping[str, float]  # by column; one that is absent or not finite becomes `?`
    reasons: Mapping[str, str] = field(default_factory=dict)  # why, for each such column
    note: str = ""  # a caution that goes into the row
    detail: str = ""  # shown beside the value only, such as the dimension that goes with Hurst's H
    derived: Mapping[str, float] = field(default_factory=dict)  # what "auto" came to, by parameter
    charts: Callable[[], tuple[Chart, ...]] = tuple  # the plots behind the values, built on demand
    surrogates: Mapping[str, Floats] = field(default_factory=dict)  # each column's values on its surrogates


@dataclass(frozen=True, kw_only=True)
class Feature:
    id: str
    name: str
    meaning: str  # one sentence
    source: str  # a citation
    columns: tuple[Column, ...]
    least_points: int
    # Called as function(series, **parameters), on a window that is long enough, valid and not flat.
    function: Callable[..., Outcome | Mapping[str, float]]
    revision: int = 1  # raised whenever a correction changes the values
    parameters: tuple[Parameter, ...] = ()
    series: tuple[str, ...] = SERIES_KINDS
    needs_ecg: bool = False
    nonlinear: bool = False  # it has z-scores
    spans_gaps: bool = False  # it joins nothing across `breaks`; the others get the longest unbroken piece
    takes_flat: bool = False
    from_papers: bool = False  # part of the default set
    presets: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)  # parameters, by preset

    def applies_to(self, kind: str, is_ecg: bool) -> bool:
        return kind in self.series and (is_ecg or not self.needs_ecg)

    def compute(self, series: Series, parameters: Mapping[str, Value]) -> Outcome:
        result = self.function(series, **parameters)
        return result if isinstance(result, Outcome) else Outcome(result)


def feature(**declaration: Any) -> Callable[[Callable[..., Outcome | Mapping[str, float]]], Feature]:
    """Turn the decorated function into a `Feature`, which the catalogue finds in its module.

    It is called as function(series, **parameters), and returns a value for each column. `series.values` are
    in `series.unit` (mV or s) and must not be changed. `series.times` are in s, and `series.fs` is in Hz.

    >>> @feature(id="span", name="Span", meaning="The range.", source="none",
    ...          columns=(Column("span", "Span", "series"),), least_points=2)
    ... def span(series):
    ...     return {"span": series.values.max() - series.values.min()}
    >>> span.id
    'span'
    """
    return lambda function: Feature(function=function, **declaration)
