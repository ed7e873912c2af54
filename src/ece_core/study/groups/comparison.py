"""The result of comparing groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ece_core.study.groups.covariates import covariate_names
from ece_core.study.groups.rank_tests import ALPHA, RankTest
from ece_core.study.groups.sample import CompareSettings, Sample
from ece_core.support.arrays import Floats
from ece_core.support.errors import unknown_choice


@dataclass(frozen=True)
class PairResult:
    """A post-hoc test."""

    groups: tuple[str, str]
    tested: RankTest
    p_adjusted: float  # for the number of pairs, and never below its feature's


@dataclass(frozen=True, eq=False)
class FeatureResult:
    feature: str  # the column
    label: str  # its name in a paper, with the unit
    values: Floats  # for each entry of the sample; NaN where it takes no part
    by_group: tuple[Floats, ...]
    tested: RankTest | None = None
    reason: str = ""  # why there is no test
    p_adjusted: float | None = None
    pairs: tuple[PairResult, ...] = ()

    @property
    def is_finding(self) -> bool:
        return self.p_adjusted is not None and self.p_adjusted < ALPHA

    @property
    def quartiles(self) -> list[list[float] | None]:
        """Each group's lower quartile, median and upper quartile."""
        return [
            np.quantile(group, [0.25, 0.5, 0.75]).tolist() if len(group) else None for group in self.by_group
        ]


@dataclass(frozen=True, eq=False)
class Comparison:
    sample: Sample
    settings: CompareSettings
    adjusted_for: tuple[str, ...]
    features: tuple[FeatureResult, ...]  # in the table's order
    left_out: tuple[str, ...]
    cautions: tuple[str, ...] = ()  # what may mislead

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.cautions, *self.left_out)

    @property
    def findings(self) -> list[FeatureResult]:
        return [result for result in self.features if result.is_finding]

    @property
    def tests(self) -> list[RankTest]:
        """Never empty, and all of one kind."""
        return [result.tested for result in self.features if result.tested]

    @cached_property
    def covariates(self) -> list[str]:
        """What could be allowed for."""
        return covariate_names(self.sample)

    def result_of(self, feature: str) -> FeatureResult:
        for result in self.features:
            if result.feature == feature:
                return result
        raise unknown_choice("feature", feature, (result.feature for result in self.features))
