"""Our features as a step of a scikit-learn pipeline."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ece_core.extraction.recipes.options import SELECTION_OPTIONS
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.rows import NOTES, RowMaker, Window, table_layout
from ece_core.interface.inputs import reading_warnings, recipe_of, record_of, warn
from ece_core.series.notes import kind_of
from ece_core.series.source import open_series
from ece_core.series.windows import SeriesSource
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.tasks import parallel_map
from ece_core.tables.model import Row


class WindowFeatures(TransformerMixin, BaseEstimator):
    """Turn windows into features. It learns nothing, so it cannot leak between folds.

    Parameters
    ----------
    features
        Feature ids. The default is the papers' features that apply.
    kind, fs, units
        What the numbers are (signal, rr, beats or generic), their rate in Hz, and their unit.
    options
        Further options of `extract`, such as `{"series": "nn", "dim": 3, "set": {"apen.m": 1}}`.

    The windows are the rows of a matrix, or a list of arrays of any lengths. An undefined value is NaN, and
    so is the row of a window that cannot be read. The columns are in a table's order, not that of `features`.

    Examples
    --------
    >>> windows = np.random.default_rng(0).normal(size=(4, 500))
    >>> step = WindowFeatures(["sampen", "pe"], kind="generic")
    >>> step.fit_transform(windows).shape, step.get_feature_names_out().tolist()
    ((4, 2), ['pe', 'sampen'])
    """

    def __init__(
        self,
        features: Sequence[str] | None = None,
        *,
        kind: str | None = None,
        fs: float | None = None,
        units: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.features, self.kind, self.fs, self.units, self.options = features, kind, fs, units, options

    def _recipe(self) -> Recipe:
        own = {"features": self.features, "kind": self.kind, "fs": self.fs, "units": self.units}
        given = {"points": "all", **own, **(self.options or {})}
        return recipe_of(given, (*SELECTION_OPTIONS, "features", "set", "z_scores"))

    def fit(self, X: Collection[ArrayLike], y: object = None) -> "WindowFeatures":
        """Check the options on the first window that can be read, which also fixes the columns."""
        recipe, failures = self._recipe(), []
        for window in _windows(X):
            try:
                source = _open(window, recipe)
            except EceError as error:
                failures.append(error)
                continue
            columns = table_layout(recipe, source.kind, source.is_ecg).columns
            self.series_ = source.kind
            self.columns_ = [column.name for column in columns if column.kind == "numeric" and not column.key]
            return self
        raise failures[0]

    def transform(self, X: Collection[ArrayLike]) -> Floats:
        """A row for each window, and a column for each of `get_feature_names_out`, in its feature's unit."""
        check_is_fitted(self)
        recipe = self._recipe()

        def row_of(window: ArrayLike) -> tuple[Row, list[str]] | EceError:
            try:
                source = _open(window, recipe)
                series = source.window()
            except EceError as error:
                return error
            if source.kind != self.series_:
                raise EceError(f"A window was read as {source.kind}, the first as {self.series_}; give kind.")
            return RowMaker(source, recipe).rows_of([Window(series)])[0], reading_warnings(series.record)

        results = parallel_map(row_of, _windows(X))
        values = np.full((len(results), len(self.columns_)), np.nan)
        failed, doubted, noted = [], [], Counter[str]()
        for number, result in enumerate(results):
            if isinstance(result, EceError):
                failed.append(f"Window {number}: {result}")
                continue
            row, cautions = result
            values[number] = np.array([row.values.get(name) for name in self.columns_], dtype=np.float64)
            doubted += [f"Window {number}: {caution}" for caution in cautions[:1]]
            noted.update(set(map(kind_of, row.provenance.get(NOTES, ()))))
        if len(failed) == len(results):
            raise EceError(f"No window could be read. {failed[0]}")
        counts = {f"have a note on {kind}; extract shows it.": count for kind, count in noted.items()}
        for what, found in (("cannot be read, and are NaN", failed), ("were read with a warning", doubted)):
            counts |= {f"{what}. {first}": len(found) for first in found[:1]}
        warn(f"{count} of {len(results)} windows {what}" for what, count in counts.items())
        return values

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        check_is_fitted(self)
        return np.array(self.columns_, dtype=object)


def _windows(given: Any) -> list[ArrayLike]:
    windows = list(given.to_numpy() if hasattr(given, "to_numpy") else given)
    if not windows:
        raise EceError("There is no window to compute features of; give a matrix or a list of arrays.")
    if isinstance(windows[0], Number):
        raise EceError("Each window must be an array; give one window as [x], or cut x with reshape.")
    return windows


def _open(window: ArrayLike, recipe: Recipe) -> SeriesSource:
    return open_series(record_of(window, recipe.hints), recipe.selection)
