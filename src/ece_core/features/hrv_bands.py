"""The frequency bands of HRV, the trend that lies under them, and the parameters that choose both."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ece_core.features.declaration import Parameter
from ece_core.series.model import Series
from ece_core.support.errors import EceError

NAMES = ("vlf", "lf", "hf")
_EDGE_NAMES = ("vlf_from", "lf_from", "hf_from", "hf_to")
_EDGES = {
    "adult": (0.0033, 0.04, 0.15, 0.4),
    "newborn": (0.0033, 0.04, 0.2, 2.0),
    "rat": (0.0033, 0.2, 0.75, 3.0),
    "mouse": (0.0056, 0.15, 1.5, 5.0),
}
# Beats a minute. No rate tells a newborn from an adult who runs, so those bands must be asked for.
_RAT_FROM, _MOUSE_FROM = 240, 470
_IN_DOUBT = ((_RAT_FROM, 280), (430, 500))

BAND_PARAMETERS = (
    Parameter(
        "bands",
        str,
        "auto",
        f"Whose bands. Auto takes a rat's from {_RAT_FROM} beats a minute, and a mouse's from {_MOUSE_FROM}.",
        choices=("auto", *_EDGES),
    ),
    *(
        Parameter(name, float, None, f"Where {what}; auto follows bands.", 0.0001, 20, "Hz")
        for name, what in zip(
            _EDGE_NAMES,
            ("VLF starts", "VLF ends and LF starts", "LF ends and HF starts", "HF ends"),
            strict=True,
        )
    ),
)
TREND_PARAMETERS = (
    Parameter(
        "detrend",
        str,
        "none",
        "The trend to remove: a straight line, or the smoothness priors, which take most of VLF too.",
        choices=("none", "linear", "smoothness"),
    ),
    Parameter(
        "smoothing",
        float,
        None,
        "λ of the smoothness priors. Auto cuts just under LF, and is 500 for an adult.",
        1,
        100_000,
    ),
)


@dataclass(frozen=True)
class HrvBands:
    species: str
    edges: tuple[float, ...]  # Hz, in the order of _EDGE_NAMES
    beat_rate: float  # Hz
    note: str = ""

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        return dict(zip(NAMES, pairwise(self.edges), strict=True))

    @property
    def least_seconds(self) -> dict[str, int]:
        """For an adult these are 5, 2 and 1 minutes, less what a window's ends lose."""
        _, lf_from, hf_from, _ = self.edges
        return {"vlf": round(10 / lf_from), "lf": round(4.4 / lf_from), "hf": max(round(7.5 / hf_from), 2)}

    @property
    def rate(self) -> float:
        """For even sampling, in Hz."""
        return float(max(4, math.ceil(4 * self.edges[-1]), math.ceil(self.beat_rate)))

    @property
    def smoothing(self) -> float:
        """The λ that cuts where 500 does for an adult, at 7/8 of LF's lower edge."""
        return 500 * (self.rate / self.edges[1] / 100) ** 2

    @property
    def detail(self) -> str:
        if self.edges == _EDGES["adult"]:
            return ""
        return "LF {:g} to {:g} Hz, HF to {:g} Hz".format(*self.edges[1:])

    @property
    def derived(self) -> dict[str, float]:
        return {} if self.edges == _EDGES["adult"] else dict(zip(_EDGE_NAMES, self.edges, strict=True))


def choose_bands(series: Series, feature_id: str, bands: str = "auto", **edges: float | None) -> HrvBands:
    middle = len(series.values) // 2
    beat_rate = 1 / max(float(np.partition(series.values, middle)[middle]), 0.02)
    per_minute, species = 60 * beat_rate, bands
    if bands == "auto":
        species = "adult" if per_minute < _RAT_FROM else "rat" if per_minute < _MOUSE_FROM else "mouse"
    given = [edges.get(name) for name in _EDGE_NAMES]
    chosen = HrvBands(
        species, tuple(own or usual for own, usual in zip(given, _EDGES[species], strict=True)), beat_rate
    )
    if any(low >= high for low, high in pairwise(chosen.edges)):
        listed = ", ".join(f"{name} {edge:g}" for name, edge in zip(_EDGE_NAMES, chosen.edges, strict=True))
        raise EceError(f"The edges of {feature_id}'s bands must rise, but they are {listed}.")
    if bands == "auto" and not all(given[1:]) and any(low <= per_minute < high for low, high in _IN_DOUBT):
        note = (
            f"{per_minute:.0f} beats a minute were taken for a {species}'s; "
            f"set {feature_id}.bands to be sure."
        )
        return replace(chosen, note=note)
    return chosen
