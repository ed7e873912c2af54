"""Our features as a step of a scikit-learn pipeline."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ece_core.extraction.recipes.options import SELECTION_OPTIONS
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.rows import NOTES, RowMaker, Window, table_layout
from ece_core.interface.inputs import recipe_of, record_of, warn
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

    The windows are the rows of a matrix, or a list of arrays of any lengths. An undefined value is NaN.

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

    def fit(self, X: Iterable[ArrayLike], y: object = None) -> "WindowFeatures":
        """Check the options on the first window, which also fixes the columns."""
        recipe = self._recipe()
        source = _open(next(iter(_windows(X))), recipe)
        columns = table_layout(recipe, source.kind, source.is_ecg).columns
        self.series_ = source.kind
        self.columns_ = [column.name for column in columns if column.kind == "numeric" and not column.key]
        return self

    def transform(self, X: Iterable[ArrayLike]) -> Floats:
        check_is_fitted(self)
        recipe = self._recipe()

        def row_of(window: ArrayLike) -> Row:
            source = _open(window, recipe)
            if source.kind != self.series_:
                raise EceError(f"A window was read as {source.kind}, the first as {self.series_}; give kind.")
            return RowMaker(source, recipe).rows_of([Window(source.window())])[0]

        rows = parallel_map(row_of, _windows(X))
        noted = Counter(kind for row in rows for kind in set(map(kind_of, row.provenance.get(NOTES, ()))))
        warn(
            f"{count} of {len(rows)} windows have a note on {kind}; extract shows it."
            for kind, count in noted.items()
        )
        return np.array([[row.values.get(name) for name in self.columns_] for row in rows], dtype=np.float64)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        check_is_fitted(self)
        return np.array(self.columns_, dtype=object)


def _windows(given: Any) -> list[ArrayLike]:
    windows = list(given.to_numpy() if hasattr(given, "to_numpy") else given)
    if not windows:
        raise EceError("There is no window to compute features of.")
    return windows


def _open(window: ArrayLike, recipe: Recipe) -> SeriesSource:
    return open_series(record_of(window, recipe.hints), recipe.selection)
