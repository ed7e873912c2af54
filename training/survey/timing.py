"""The models that find AF and noise in the timing of beats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ece_core.beats.filters import running_quantile
from ece_core.beats.source import find_beats
from ece_core.learn.trees import TreeEnsemble
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Bools, Floats, Labels
from ece_core.survey.timing import IntervalCells, are_gaps
from training.survey.data import (
    FOLDS,
    MISLABELLED,
    Examples,
    database_of,
    fold_of,
    in_rhythms,
    random_for,
    records,
)

FOLDERS = ("ltafdb", "mitdb", "svdb", "ltdb", "incart", "fantasia", "rr-lists/normal", "rr-lists/chf")
_EXCERPT = 480  # beats
# For a record: how many excerpts are altered, strips are cut, and cells are taken as they are.
_AMOUNTS = {"ltafdb": (20, 60, 1500), "ltdb": (20, 40, 1500), "fantasia": (16, 30, 300)}
_USUAL_AMOUNTS = (4, 12, 200)


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Beats, and what is true of the interval that each one ends."""

    times: Floats
    labels: Labels
    af: Bools
    noise: Bools
    labelled: bool
    fs: float

    def __getitem__(self, which: slice | np.ndarray) -> "Rhythm":
        arrays = {name: getattr(self, name)[which] for name in ("times", "labels", "af", "noise")}
        return replace(self, **arrays)

    def beats(self) -> Beats:
        return Beats(np.rint(self.times * self.fs).astype(np.int64), self.fs, self.labels, "", self.labelled)


def rhythm_of(record: Record) -> Rhythm:
    beats = find_beats(record, None)
    # Fantasia's marks are false alarms.
    marked = () if database_of(record) == "fantasia" else ("AFIB", "AFL", "WPWAF")
    af = in_rhythms(record, marked, beats.times - 0.01)
    return Rhythm(beats.times, beats.labels, af, np.zeros_like(af), beats.labelled, beats.fs)


def _at_another_pace(rhythm: Rhythm, random: np.random.Generator, is_young: bool) -> Rhythm:
    """Faster or slower, and more or less variable: as in newborns, children and athletes."""
    logs = np.log(np.diff(rhythm.times))
    level = running_quantile(logs, 20)
    has_af = rhythm.af.any()
    gain = random.uniform(0.9, 2.4) if is_young else random.uniform(0.85, 1.15)
    pace = random.uniform(0.75, 1.3) if has_af else random.uniform(0.45, 1.4)
    pace = max(pace, 0.3 / float(np.exp(np.median(logs))))
    rr = pace * np.exp(level + gain * (logs - level))
    return replace(rhythm, times=np.append(0, rr.cumsum()), fs=float(random.choice([128, 250, 360, 1000])))


def _with_errors(
    rhythm: Rhythm, spoiled: Bools, missed: float, false: float, random: np.random.Generator
) -> Rhythm:
    """Lose a share of the spoiled beats, and add `false` beats a second between them."""
    rr = np.diff(rhythm.times, prepend=rhythm.times[0])
    hosts = np.repeat(np.arange(len(rr)), random.poisson(false * np.minimum(rr, 3) * spoiled))
    added = rhythm[hosts]
    labels = random.choice(["N", "V"], len(hosts))
    added = replace(added, times=added.times - random.random(len(hosts)) * rr[hosts], labels=labels)
    kept = rhythm[~spoiled | (random.random(len(rr)) >= missed)]
    names = ("times", "labels", "af", "noise")
    both = replace(rhythm, **{name: np.append(getattr(kept, name), getattr(added, name)) for name in names})
    both = both[np.argsort(both.times, kind="stable")]
    return both[np.diff(both.times, prepend=-1.0) > random.uniform(0.12, 0.25)]


def _altered(rhythm: Rhythm, random: np.random.Generator, is_young: bool) -> Rhythm:
    if random.random() < 0.7:
        rhythm = _at_another_pace(rhythm, random, is_young)
    everywhere, count = np.ones(len(rhythm.times), bool), len(rhythm.times)
    if random.random() < 0.3:  # a detector that marks now one wave of the complex, now another
        shifts = random.uniform(0.005, 0.04) * (random.random(count) < random.uniform(0.05, 0.5))
        rhythm = replace(rhythm, times=rhythm.times + shifts)
    if random.random() < 0.4:
        rhythm = _with_errors(rhythm, everywhere, *random.uniform(0, 0.04, 2), random)
    if random.random() < 0.35 and count > 200:
        burst, first = np.zeros(len(rhythm.times), bool), random.integers(count - 100)
        burst[first : first + random.integers(12, 120)] = True
        missed, false = random.permutation([random.uniform(0.3, 1), random.uniform(0, 1)])
        rhythm = _with_errors(replace(rhythm, noise=burst), burst, 0.6 * missed, 1.5 * false, random)
    return replace(rhythm, labelled=rhythm.labelled and random.random() < 0.4)


def _examples(record: Record) -> Iterator[tuple[Examples, Examples]]:
    """Of AF and of noise."""
    whole, random, fold = rhythm_of(record), random_for(record), fold_of(record)
    excerpts, strips, cells = _AMOUNTS.get(database_of(record), _USUAL_AMOUNTS)
    is_young = database_of(record) == "fantasia" and "y" in record.name

    def excerpt(length: int) -> Rhythm:
        first = random.integers(max(len(whole.times) - length, 1))
        return whole[first : first + length]

    def described(rhythm: Rhythm, count: float) -> Iterator[tuple[Examples, Examples]]:
        beats = rhythm.beats()
        if not (found := IntervalCells.of(beats, ~are_gaps(beats))):
            return
        af, noise = (found.means(truth[1:]) for truth in (rhythm.af, rhythm.noise))
        is_calm = found.inputs["step_24"] < 0.03
        chance = count / len(af) * np.where(is_calm, 0.05, np.where(af > 0, 0.9, 2))
        weights = 1.0 * (random.random(len(af)) < chance)
        yield (
            Examples.of(found.inputs, af > 0.5, weights * ((noise == 0) | (af == 0)), fold),
            Examples.of(found.inputs, noise > 0.5, np.where(noise > 0.5, 1.0, weights * (noise == 0)), fold),
        )

    yield from described(replace(whole, labelled=False), 0.65 * cells)
    yield from described(whole, 0.35 * cells)
    for _ in range(excerpts):
        yield from described(_altered(excerpt(_EXCERPT), random, is_young), 30)
    for _ in range(strips):
        yield from described(_altered(excerpt(int(np.exp(random.uniform(2, 4.4)))), random, is_young), 10)


def _flutter(random: np.random.Generator) -> Rhythm:
    """Flutter with a changing block, which the databases lack: each interval is some cycles long."""
    cycle, first = random.uniform(0.19, 0.28), random.choice([2, 2, 3, 4])
    blocks = random.choice([first, first + 1, first + 2], _EXCERPT, p=random.dirichlet([6, 3, 3]))
    blocks = np.repeat(blocks, random.geometric(random.uniform(0.5, 1), _EXCERPT))[:_EXCERPT]
    # The node conducts sooner after a long interval.
    delays = random.normal(0, random.uniform(0.004, 0.03), _EXCERPT) - random.uniform(0, 0.04) * blocks
    everywhere = np.ones(_EXCERPT, bool)
    return Rhythm(
        1 + cycle * blocks.cumsum() + delays, np.full(_EXCERPT, "N"), everywhere, ~everywhere, False, 250.0
    )


def _further_af() -> Iterator[Examples]:
    """AF as other patients have it: more and less irregular, and less well detected. Then flutter."""

    def described(rhythm: Rhythm, fold: int) -> Iterator[Examples]:
        beats = replace(rhythm, labelled=False).beats()
        if cells := IntervalCells.of(beats, ~are_gaps(beats)):
            yield Examples.of(cells.inputs, True, 1.0 * (np.arange(len(cells.edges) - 1) % 3 == 0), fold)

    for record in records("ltafdb"):
        whole, random = rhythm_of(record), random_for(record)
        so_far = whole.af.cumsum()
        firsts = np.flatnonzero(so_far[_EXCERPT:] - so_far[:-_EXCERPT] == _EXCERPT)
        for first in random.choice(firsts, 24) if len(firsts) and record.title not in MISLABELLED else ():
            rhythm = whole[first : first + _EXCERPT]
            logs = np.log(np.diff(rhythm.times))
            level = running_quantile(logs, 20)
            pace = random.uniform(0.36, 1.1) / np.exp(np.median(logs))
            rr = pace * np.exp(level + random.uniform(0.5, 1.25) * (logs - level))
            rhythm = replace(rhythm, times=np.append(0, rr.cumsum()), fs=250.0)
            if random.random() < 0.4:
                rhythm = _with_errors(rhythm, rhythm.af, *random.uniform(0, 0.12, 2), random)
            yield from described(rhythm, fold_of(record))
    for number in range(300):
        yield from described(_flutter(np.random.default_rng(number)), number % FOLDS)


@cache
def examples() -> tuple[Examples, Examples]:
    usable = (record for record in records(*FOLDERS) if record.title not in MISLABELLED)
    af, noise = zip(*(pair for record in usable for pair in _examples(record)), strict=True)
    return Examples.joined([*af, *_further_af()]), Examples.joined(noise)


_TREES = {"max_bin": 63, "feature_fraction": 0.3, "min_data_in_leaf": 200, "lambda_l2": 20}


def fit_af(without: tuple[int, ...] = ()) -> TreeEnsemble:
    return examples()[0].fit(without, rounds=120, learning_rate=0.15, num_leaves=24, max_depth=6, **_TREES)


def fit_noise(without: tuple[int, ...] = ()) -> TreeEnsemble:
    return examples()[1].fit(without, rounds=30, learning_rate=0.3, num_leaves=16, max_depth=5, **_TREES)
