"""A finished check as text and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

from ece_core.determinism.model import Check
from ece_core.determinism.saturation import DimensionCurve, band_of
from ece_core.determinism.scaling_charts import with_unit
from ece_core.determinism.settings import STATISTICS, SURROGATE_KINDS
from ece_core.support.arrays import Floats


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _numbers(values: Floats) -> list[float | None]:
    return [_number(value) for value in values]


def as_json(check: Check) -> dict[str, Any]:
    """All that `ece check --json` prints. The lists run along `dims`, with null where nothing scales."""
    series, curve, test, plateau = check.series, check.curve, check.test, check.plateau
    fits = curve.fits if curve else ()
    scaling_fits = [None if fit is None or fit.flaw else fit for fit in fits]
    return {
        **check.summary(),
        "sentence": check.verdict.sentence if check.verdict else None,
        "null": check.null,
        "picked": check.picked or None,
        "dims": list(range(1, len(fits) + 1)),
        "d2": [fit and fit.d2 for fit in scaling_fits],
        "d2_error": [fit and fit.error for fit in scaling_fits],
        "stretches": [fit and list(fit.stretch) for fit in scaling_fits],
        "d2_saturated_error": plateau and plateau.error,
        "d2_limit": check.limit,
        "d2_bands": {
            kind: dict(zip(("low", "high"), map(_numbers, band_of(curves)), strict=True))
            for kind, curves in check.surrogate_curves.items()
        },
        "statistic": test and _number(test.observed),
        "surrogate_statistics": _numbers(test.surrogates) if test else [],
        "record": series.record.title,
        "lead": series.lead_name or None,
        "series": series.kind,
        "start": series.start,
        "points": len(series.values),
        "dim": series.dim,
        "delay": series.delay,
        "theiler": check.theiler,
        "warnings": list(check.warnings),
    }


def evidence_lines(check: Check) -> Iterator[str]:
    """The rank test in a line, and D2 against d as a table for a fixed-width font."""
    settings, test = check.settings, check.test
    if check.curve is None or test is None or check.p_value is None:
        return
    yield f"null hypothesis: {check.null}"
    yield (
        f"{STATISTICS[settings.statistic]}: {test.observed:.3g}; {settings.surrogates} "
        f"{SURROGATE_KINDS[settings.surrogate_kind]} surrogates: {test.surrogates.min():.3g} to "
        f"{test.surrogates.max():.3g}; p = {check.p_value:.3g} (seed {settings.seed})"
    )
    yield ""
    yield from _dimension_table(check, check.curve)
    yield ""
    yield (
        f"Theiler window {check.theiler}; stretches {check.summary()['stretch']}; "
        f"{len(check.series.values):,} points support a D2 of {check.limit:.1f} at most."
    )


def _dimension_table(check: Check, curve: DimensionCurve) -> Iterator[str]:
    bands = {kind: band_of(curves) for kind, curves in check.surrogate_curves.items()}
    rows = [["d", "D2", with_unit("r", check.series.unit), *(SURROGATE_KINDS[kind] for kind in bands), ""]]
    for row, fit in enumerate(curve.fits):
        cells = ["?", "", "no slope"]
        if fit:
            cells = [
                f"({fit.d2:.2f})" if fit.flaw else f"{fit.d2:.2f} ± {fit.error:.2f}",
                "{:.3g} to {:.3g}".format(*fit.stretch),
                fit.flaw and f"not counted: {fit.flaw}",
            ]
        ranges = [
            f"{low[row]:.2f} to {high[row]:.2f}".replace("nan to nan", "?") for low, high in bands.values()
        ]
        rows.append([str(row + 1), *cells[:2], *ranges, cells[2]])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()
