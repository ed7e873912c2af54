"""The result of a determinism check, whole or as far as it has come."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ece_core.determinism.saturation import DimensionCurve, Plateau, find_plateau
from ece_core.determinism.settings import NULL_HYPOTHESES, CheckSettings
from ece_core.determinism.statistics import SurrogateTest
from ece_core.measures.dimension import dimension_limit
from ece_core.series.model import Series
from ece_core.support.arrays import Floats, Ints

DETERMINISTIC = "deterministic"
NONLINEAR = "nonlinear-stochastic"
LINEAR = "linear-stochastic"
PERIODIC = "periodic"
INCONCLUSIVE = "inconclusive"
TOO_SHORT = "too-short"
VERDICTS = (DETERMINISTIC, NONLINEAR, LINEAR, PERIODIC, INCONCLUSIVE, TOO_SHORT)


@dataclass(frozen=True)
class Verdict:
    name: str  # one of VERDICTS
    sentence: str  # the finding, what it rests on, and what it does not prove


@dataclass(frozen=True, eq=False)
class Check:
    """A part is None, or empty, until it is known. It stays so if the window cannot be checked."""

    series: Series
    settings: CheckSettings
    warnings: tuple[str, ...] = ()
    picked: str = ""  # a sentence on what the program chose, if anything
    is_confounded: bool = False  # drift, ectopic beats or a finding may be all that rejects the surrogates
    cycle_lengths: Ints | None = None  # of those that are shuffled
    theiler: int | None = None  # as it was used
    curve: DimensionCurve | None = None  # of the whole window
    first_dim: int = 2  # the first d that may count towards a plateau
    surrogate_curves: Mapping[str, tuple[DimensionCurve, ...]] = field(default_factory=dict)  # by their kind
    tested: Floats | None = None  # the part of the window that the rank test uses
    tested_curve: DimensionCurve | None = None  # its D2, where that is the statistic
    example: Floats | None = None  # the first of its surrogates
    test: SurrogateTest | None = None
    verdict: Verdict | None = None

    @property
    def plateau(self) -> Plateau | None:
        return find_plateau(self.curve, self.first_dim) if self.curve else None

    @property
    def p_value(self) -> float | None:
        """None until all surrogates are in."""
        return self.test.p_value if self.test and self.verdict else None

    @property
    def null(self) -> str:
        """The hypothesis that the rank test tries to reject."""
        return NULL_HYPOTHESES[self.settings.surrogate_kind]

    @property
    def limit(self) -> float:
        """The largest D2 that the window's length supports."""
        return dimension_limit(len(self.series.values))

    @property
    def shown_dim(self) -> int:
        """The d whose fit is worth showing first: one on the plateau, or else the last that scales."""
        if plateau := self.plateau:
            return next((dim for dim in plateau.dims if dim >= plateau.d2 + 1), plateau.dims[-1])
        fits = self.curve.fits if self.curve else ()
        return max((dim for dim, fit in enumerate(fits, 1) if fit and not fit.flaw), default=1)

    def summary(self) -> dict[str, Any]:
        """A few JSON-ready values, for a row's provenance. `CheckSettings(**settings)` repeats the check."""
        plateau = self.plateau
        return {
            "verdict": self.verdict.name if self.verdict else None,
            "p_value": self.p_value,
            "uneven": self.is_confounded,
            "saturates": plateau is not None,
            "d2_saturated": plateau.d2 if plateau else None,
            "stretch": "automatic" if self.settings.stretch is None else "by hand",
            "window": {
                "start": self.series.start,
                "points": self.series.points,
                "delay": self.series.delay,
            },
            "settings": {name: value for name, value in asdict(self.settings).items() if value is not None},
        }
