"""Whether new rows are like those that a model was trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ece_core.series.selection import SIGNAL
from ece_core.study.cautions import sampling_rate
from ece_core.study.dataset import UNKNOWN_RECORD, Dataset
from ece_core.study.groups.sample import median_of_known
from ece_core.support.arrays import Floats
from ece_core.support.phrases import listed, percent
from ece_core.tables.model import Row

_SHARES = {
    "af": "atrial fibrillation",
    "ventricular": "ventricular runs",
    "paced": "pacing",
    "noise": "noise",
}
_LEAST_TOLERANCE = 0.25  # of a feature's range
_ODD_SUBJECTS = 0.05  # of those trained on, who may lie further out than the tolerance
_SHARE_MARGIN = 0.2
_SELDOM_MISSING = 0.05


def _excess(values: Floats, lows: Floats, highs: Floats) -> Floats:
    """How far each value lies outside its range, in ranges; 0 where that cannot be said."""
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = np.maximum(lows - values, values - highs) / (highs - lows)
    return np.where(np.isfinite(beyond) & (beyond > 0), beyond, 0)


def _mean_share(rows: Sequence[Row], state: str) -> float:
    return float(np.mean([row.provenance.get("shares", {}).get(state, 0) for row in rows]))


@dataclass(frozen=True)
class TrainingDomain:
    """What the training rows were like. It is all plain data."""

    features: list[str]
    lows: list[float]
    highs: list[float]
    missing: list[float]  # the share of rows without a value
    tolerance: float  # in ranges; few of the subjects lay as far outside the range of all the others
    rates: list[float]
    leads: list[str]
    shares: dict[str, float]  # the largest of any subject
    synthetic: bool

    @classmethod
    def of(cls, dataset: Dataset, chosen: Sequence[int], rows: Sequence[Row]) -> "TrainingDomain":
        values = dataset.values[:, chosen]
        numbers = (number for number in np.unique(dataset.subjects) if number != UNKNOWN_RECORD)
        members = [np.flatnonzero(dataset.subjects == number) for number in numbers]
        least = np.array([np.fmin.reduce(values[own]) for own in members])
        most = -np.array([np.fmax.reduce(values[own]) for own in members])
        # Without a subject, the range ends at the runner-up where that subject held the record.
        lows, highs = (
            np.where(ends == (top := np.sort(ends, axis=0))[0], top[1], top[0]) for ends in (least, most)
        )
        typical = np.array([median_of_known(values[own]) for own in members])
        left_out = _excess(typical, lows, -highs).max(axis=1)
        known = [row.provenance for row in rows]
        return cls(
            features=[dataset.feature_names[place] for place in chosen],
            lows=np.fmin.reduce(values).tolist(),
            highs=np.fmax.reduce(values).tolist(),
            missing=np.isnan(values).mean(axis=0).tolist(),
            tolerance=max(float(np.quantile(left_out, 1 - _ODD_SUBJECTS)), _LEAST_TOLERANCE),
            rates=sorted(set(filter(None, map(sampling_rate, rows)))),
            leads=sorted({fact["lead"] for fact in known if fact.get("series") == SIGNAL and "lead" in fact}),
            shares={
                state: max(_mean_share([rows[place] for place in own.tolist()], state) for own in members)
                for state in _SHARES
            },
            synthetic=all(fact.get("synthetic") for fact in known),
        )

    def outlying(self, values: Floats) -> list[str]:
        """The features of one row that lie far outside their range, the furthest first."""
        excess = _excess(values, np.array(self.lows), np.array(self.highs))
        return [self.features[place] for place in np.argsort(-excess) if excess[place] > self.tolerance]

    def lacking(self, values: Floats) -> list[str]:
        """The features that one row lacks, and the training rows seldom did."""
        unusual = np.isnan(values) & (np.array(self.missing) < _SELDOM_MISSING)
        return [self.features[place] for place in np.flatnonzero(unusual)]

    def differences(self, rows: Sequence[Row], values: Floats) -> Iterator[str]:
        """How a record, given as its rows and their values, is unlike those trained on."""
        known, typical = rows[0].provenance, median_of_known(values)
        if names := self.outlying(typical):
            yield f"its {listed(names)} {'lie' if names[1:] else 'lies'} far outside their range"
        if names := self.lacking(typical):
            yield f"it has no value of {listed(names)}"
        if (rate := sampling_rate(rows[0])) and self.rates and rate not in self.rates:
            yield f"it is sampled at {rate:g} Hz, and they at {listed([f'{r:g}' for r in self.rates])} Hz"
        if self.leads and known.get("lead") and known["lead"] not in self.leads:
            yield f"its lead is {known['lead']}, and theirs {listed(self.leads)}"
        for state, words in _SHARES.items():
            if (share := _mean_share(rows, state)) > self.shares[state] + _SHARE_MARGIN:
                yield f"{percent(share)} of it is {words}, against at most {percent(self.shares[state])}"
        if self.synthetic and not known.get("synthetic"):
            yield "they were synthetic"
