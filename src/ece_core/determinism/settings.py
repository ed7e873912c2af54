"""What a user chooses of a determinism check."""

import math
from dataclasses import dataclass

from ece_core.measures.dimension import Stretch
from ece_core.measures.randomised import CYCLE, IAAFT, PHASE
from ece_core.support.errors import EceError, unknown_choice

AUTO = "auto"  # cycle-shuffled for an ECG, and IAAFT for all else
PREDICTION, REVERSAL, D2 = "prediction", "time-reversal", "d2"
# Each id with its name in a sentence.
SURROGATE_KINDS = {IAAFT: "IAAFT", PHASE: "phase-randomised", CYCLE: "cycle-shuffled"}
STATISTICS = {PREDICTION: "prediction error", REVERSAL: "time-reversal asymmetry", D2: "D2"}
MOST_SURROGATES = 9999
MAX_DIM_RANGE = (4, 30)
NULL_HYPOTHESES = {
    IAAFT: "The series is stationary linear Gaussian noise, seen through a curve that only rises.",
    PHASE: "The series is stationary linear Gaussian noise.",
    CYCLE: "The cycles, which in an ECG are the beats, do not depend on each other.",
}


def _whole(value: object, name: str, low: int, high: int) -> int:
    text = str(value).strip()
    if not (text.isdecimal() and len(text) < 30 and low <= int(text) <= high):
        raise EceError(f"{name} must be a whole number from {low} to {high:,}, not '{value}'.")
    return int(text)


def _positive(value: object, name: str, high: float = math.inf) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and 0 < number <= high):
        limit = f" and at most {high:g}" if math.isfinite(high) else ""
        raise EceError(f"{name} must be a number above 0{limit}, not '{value}'.")
    return number


def stretch_between(r_from: float | None, r_to: float | None) -> Stretch | None:
    """The stretch that was given by hand, if any. An end that was left out is open."""
    if r_from is None and r_to is None:
        return None
    low, high = r_from or 0.0, math.inf if r_to is None else r_to
    if low >= high:
        raise EceError(
            f"The fitted stretch must run from a smaller radius to a larger, not {low:g} to {high:g}."
        )
    return low, high


@dataclass(frozen=True)
class CheckSettings:
    """Plain values, which may be given as text. None means worked out from the window."""

    surrogates: int = 39
    seed: int = 0
    surrogate_kind: str = AUTO
    statistic: str = PREDICTION
    alpha: float = 0.05
    max_dim: int = 10
    theiler: int | None = None
    r_from: float | None = None  # the fitted stretch for every d, in the series' unit
    r_to: float | None = None

    def __post_init__(self) -> None:
        for what, given, choices in (
            ("kind of surrogate", self.surrogate_kind, (*SURROGATE_KINDS, AUTO)),
            ("statistic", self.statistic, STATISTICS),
        ):
            if str(given) not in choices:
                raise unknown_choice(what, given, choices)
        parsed: dict[str, float | None] = {
            "surrogates": _whole(self.surrogates, "The number of surrogates", 1, MOST_SURROGATES),
            "seed": _whole(self.seed, "The seed", 0, 2**63 - 1),
            "alpha": _positive(self.alpha, "The significance level", 0.5),
            "max_dim": _whole(self.max_dim, "The largest dimension", *MAX_DIM_RANGE),
            "theiler": None,
        }
        if self.theiler not in (None, "auto"):
            parsed["theiler"] = _whole(self.theiler, "The Theiler window", 0, 1_000_000)
        for name in ("r_from", "r_to"):
            if getattr(self, name) is not None:
                parsed[name] = _positive(getattr(self, name), "A radius of the fitted stretch")
        for name, value in parsed.items():
            object.__setattr__(self, name, value)
        stretch_between(self.r_from, self.r_to)

    @property
    def stretch(self) -> Stretch | None:
        return stretch_between(self.r_from, self.r_to)

    @property
    def two_sided(self) -> bool:
        """Determinism lowers the prediction error and D2, but may turn the asymmetry either way."""
        return self.statistic == REVERSAL

    @property
    def fewest_surrogates(self) -> int:
        """How many it takes for the rank test to be able to reject."""
        return math.ceil((2 if self.two_sided else 1) / self.alpha - 1e-9) - 1
