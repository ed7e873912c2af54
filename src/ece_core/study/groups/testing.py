"""The test that suits a sample: paired or not, of groups or a numeric class, with or without covariates."""

from collections.abc import Sequence

import numpy as np

from ece_core.study.groups.adjusted_test import adjusted_test
from ece_core.study.groups.rank_tests import RankTest, correlation, independent_groups, paired_groups, ranks
from ece_core.study.groups.sample import Sample
from ece_core.support.arrays import Bools, Floats
from ece_core.support.errors import Undefined

_FEWEST_TO_CORRELATE = 4


def class_contrasts(sample: Sample, entries: Bools, codes: Sequence[int]) -> Floats:
    """A numeric class as it is, or a 0/1 column for each of these groups but the last."""
    if sample.class_numbers is not None:
        return sample.class_numbers[entries, None]
    return (sample.codes[entries, None] == np.array(codes[:-1])).astype(float)


def run_test(
    sample: Sample, values: Floats, covariates: Floats | None = None, codes: Sequence[int] | None = None
) -> RankTest:
    """Test each entry's value, among all groups or those of `codes`; or raise `Undefined`."""
    codes = codes or range(len(sample.groups))
    known = sample.usable(values if covariates is None else values + covariates.sum(axis=1))
    known &= np.isin(sample.codes, codes)
    groups = [values[known & (sample.codes == code)] for code in codes]
    numbers = sample.class_numbers
    if min(map(len, groups)) < (2 if numbers is None else _FEWEST_TO_CORRELATE):
        raise Undefined("too few subjects have a value")
    if np.ptp(ranks(values[known])) == 0:
        raise Undefined("all subjects have the same value")
    if numbers is not None and np.ptp(numbers[known]) == 0:
        raise Undefined("all subjects with a value have the same class")
    if covariates is not None:
        contrasts, repeats = class_contrasts(sample, known, codes), len(codes) if sample.paired else 1
        return adjusted_test(values[known], contrasts, covariates[known], repeats)
    if numbers is not None:
        return correlation(values[known], numbers[known])
    return paired_groups(groups) if sample.paired else independent_groups(groups)
