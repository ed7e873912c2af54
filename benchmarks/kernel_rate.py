"""The kernels' work a cycle on one thread, beside what the processor allows.

    python -m benchmarks.kernel_rate
    python -m benchmarks.avx2 kernel_rate

A pair is two templates, tested at one radius in one dimension. The limit for counting is a loop of just an
AND, a population count and an addition on registers. A measure can pass it, as far as it spares pairs or
counts several with one bit. The limit for smoothing is a loop of multiplications and additions. The measures
are timed whole, with their sorting and tables.
"""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.common import data_folder
from ece_core.measures import approximate_entropy, correlation_sums, regularization_dimension, sample_entropy
from ece_core.measures.correlation import pair_total
from ece_core.measures.neighbour_kernels import BITS, WORDS, Words
from ece_core.measures.vectors import add_members, both, empty, load, plus, times, total
from ece_core.records.opening import open_record
from ece_core.support.arrays import Floats
from ece_core.support.jit import kernel
from ece_core.support.tasks import single_threaded

ROUNDS = 300_000
TOLERANCES = (0.1, 0.15, 0.2, 0.25)
RD_PRODUCTS = sum((support + 1) // 2 for support in range(5, 69))  # for each point


@kernel
def _two_cycles_a_round(rounds: int, key: int) -> int:
    value = 0
    for _ in range(rounds):
        value = (value ^ key) + rounds  # two steps of one cycle, each waiting for the last
    return value


@kernel
def _count_three_sets(rounds: int, words: Words) -> int:
    first, second, third = load(words, 0), load(words, 1), load(words, 2)
    a = b = c = empty()
    for turn in range(rounds):
        row = load(words, turn % 64 * WORDS)
        a, b = add_members(a, both(first, row)), add_members(b, both(second, row))
        c = add_members(c, both(third, row))
    return total(a) + total(b) + total(c)


@kernel
def _add_four_products(rounds: int, values: Floats) -> int:
    a = b = c = d = empty()
    for turn in range(rounds):
        row = load(values, turn % 64 * WORDS)
        a, b = plus(a, times(row, values[0])), plus(b, times(row, values[1]))
        c, d = plus(c, times(row, values[2])), plus(d, times(row, values[3]))
    return total(plus(plus(a, b), plus(c, d)))


def _seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(30):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _pairs(x: Floats, dims: range) -> float:
    return sum(pair_total(len(x), dim, 1, 0) for dim in dims)


def _sums_rate(x: Floats) -> float:
    radii = np.linspace(0.02, 0.7, 32) * np.ptp(x)  # over a quantisation step apart, so none is spared
    return len(radii) * _pairs(x, range(1, 11)) / _seconds(lambda: correlation_sums(x, radii))


def _apen_rate(x: Floats) -> float:
    return len(TOLERANCES) * _pairs(x, range(2, 4)) / _seconds(lambda: approximate_entropy(x, 2, TOLERANCES))


def main() -> None:
    rng = np.random.default_rng(0)
    words, noise = rng.integers(0, 2**63, 64 * WORDS, np.uint64), rng.normal(size=15_000)
    ecg = open_record(str(data_folder() / "mitdb" / "208")).read(0, 0, 15_000)
    hertz = 2 * ROUNDS / _seconds(lambda: _two_cycles_a_round(ROUNDS, 12345))
    with single_threaded():
        counting = {
            "the limit for counting": ROUNDS * 3 * BITS / _seconds(lambda: _count_three_sets(ROUNDS, words)),
            "correlation sums, record 208, N = 5000": _sums_rate(ecg[:5000]),
            "correlation sums, noise, N = 5000": _sums_rate(noise[:5000]),
            "ApEn, record 208, N = 1000": _apen_rate(ecg[:1000]),
            "ApEn, record 208, N = 15,000": _apen_rate(ecg),
            "ApEn, noise, N = 15,000": _apen_rate(noise),
            "SampEn, record 208, N = 15,000": _pairs(ecg, range(2, 4))
            / _seconds(lambda: sample_entropy(ecg)),
        }
        smoothing = {
            "the limit for smoothing": ROUNDS
            * 4
            * WORDS
            / _seconds(lambda: _add_four_products(ROUNDS, noise)),
            "RD, record 208, N = 15,000": RD_PRODUCTS
            * len(ecg)
            / _seconds(lambda: regularization_dimension(ecg)),
        }
    print(f"Measured clock: {hertz / 1e9:.2f} GHz\n")
    print("| work | a cycle | share of the limit |\n| --- | --- | --- |")
    for unit, rates in (("pairs", counting), ("products", smoothing)):
        limit = next(iter(rates.values()))
        for work, rate in rates.items():
            print(f"| {work} | {rate / hertz:.3g} {unit} | {rate / limit:.0%} |")


if __name__ == "__main__":
    main()
