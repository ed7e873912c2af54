"""Repeat the experiments of Zhang, Tan and Hao on seeded samples of vfdb, cudb and mitdb.

python -m benchmarks.zhang_cascade FOLDER [--seed N]

FOLDER holds the three databases, and defaults to ECE_DATA. The paper does not say how it chose its
segments. These are drawn at random, from the records in turn, so that no long episode fills a group.
"""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise, zip_longest
from pathlib import Path

import numpy as np

from ece_core.beats.filters import runs
from ece_core.measures.multifractal import multifractal_areas
from ece_core.measures.regularization import regularization_dimensions
from ece_core.measures.scaling import rescaled_range
from ece_core.records.lookup import rhythm_episodes
from ece_core.records.model import Episode
from ece_core.records.opening import find_records, open_record
from ece_core.rhythm.published import Thresholds, entropy_and_slope
from ece_core.rhythm.trace import RATE, Trace, read_trace
from ece_core.support.arrays import Floats

CUTS = Thresholds()
PUBLISHED_AREA = 0.005
NAMES = {"N": "SR", "NSR": "SR", "VFIB": "VF"}
VENTRICULAR = ("VT", "VFL", "VF", "VA")


@dataclass(frozen=True, eq=False)
class Lead:
    trace: Trace
    episodes: list[Episode]

    def segment(self, start: float, seconds: int) -> Floats | None:
        if start < 0 or start + seconds > self.trace.duration:
            return None
        if self.trace.unreadable_share(np.array([start]), np.array([start + seconds])).any():
            return None
        return self.trace.wide[int(start * RATE) :][: seconds * RATE].astype(float)


def read_leads(folder: Path) -> Iterator[Lead]:
    for database in ("vfdb", "cudb", "mitdb"):
        for source in find_records([str(folder / database)]):
            record = open_record(source)
            # cudb gives neither its episodes' kind nor, as a rule, the rhythm before them.
            names = {"VF": "VA"} if database == "cudb" else NAMES
            episodes = [
                Episode(e.start, e.end, names.get(e.rhythm, e.rhythm)) for e in rhythm_episodes(record)
            ]
            if episodes and episodes[0].start > 1:
                episodes.insert(0, Episode(0, episodes[0].start, "unmarked"))
            yield Lead(
                read_trace(partial(record.read, 0), record.leads[0].length, record.leads[0].rate), episodes
            )


def onsets(lead: Lead) -> Iterator[float]:
    """Starts of 50 s that hold 25 s without a ventricular rhythm, and then 5 s or more of one."""
    quiet_since = 0.0
    for before, episode in pairwise(lead.episodes):
        if before.rhythm in VENTRICULAR:
            quiet_since = before.end
        if (
            episode.rhythm in VENTRICULAR
            and episode.start - quiet_since >= 25
            and episode.end - episode.start >= 5
        ):
            yield episode.start - 25


def within(rhythms: Sequence[str], seconds: int) -> Callable[[Lead], Iterator[float]]:
    def starts(lead: Lead) -> Iterator[float]:
        for episode in lead.episodes:
            if episode.rhythm in rhythms:
                yield from np.arange(episode.start, episode.end - seconds, seconds).tolist()

    return starts


def draw(
    leads: Sequence[Lead],
    starts: Callable[[Lead], Iterator[float]],
    seconds: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    queues = [
        [(leads[index], start) for start in rng.permutation(list(starts(leads[index])))]
        for index in rng.permutation(len(leads))
    ]
    segments = []
    for lead, start in filter(None, chain.from_iterable(zip_longest(*queues))):
        if (segment := lead.segment(start, seconds)) is not None:
            segments.append(segment)
        if len(segments) == count:
            break
    return np.array(segments)


def onset_experiment(leads: Sequence[Lead], rng: np.random.Generator) -> None:
    for name, starts in (("transitions", onsets), ("controls of sinus rhythm", within(["SR"], 50))):
        slopes = [entropy_and_slope(segment)[1].values for segment in draw(leads, starts, 50, 60, rng)]
        found = sum(slope.min() < CUTS.pe_slope for slope in slopes)
        print(f"Onset found in {found} of {len(slopes)} {name}: {found / len(slopes):.0%}")
    false, seconds = 0, 0.0
    for lead in leads:
        slope = entropy_and_slope(lead.trace.wide)[1].where_readable(lead.trace, 18)
        is_quiet = np.isfinite(slope.values)
        for episode in lead.episodes:
            if episode.rhythm in (*VENTRICULAR, "NOISE", "ASYS"):
                is_quiet &= (slope.times < episode.start - 9) | (slope.times > episode.end + 9)
        false += len(runs(is_quiet & (slope.values < CUTS.pe_slope)))
        seconds += is_quiet.sum() * (slope.times[1] - slope.times[0])
    print(f"False onsets: {false} in {seconds / 3600:.1f} h, {3600 * false / seconds:.1f} an hour")


def dimension_experiment(leads: Sequence[Lead], rng: np.random.Generator) -> None:
    hits = []
    for place, group in enumerate((["VFL"], ["VT", "VF"], ["SR"])):
        values = regularization_dimensions(draw(leads, within(group, 4), 4, 50, rng))
        hits.append(np.digitize(values, [CUTS.rd_flutter, CUTS.rd_sinus]) == place)
        print(f"RD of {'/'.join(group)}: median {np.median(values):.2f}, {hits[-1].mean():.0%} right")
    print(f"RD accuracy: {np.concatenate(hits).mean():.0%}")


def area_experiment(leads: Sequence[Lead], rng: np.random.Generator) -> None:
    vt, vf = (multifractal_areas(draw(leads, within([kind], 5), 5, 50, rng)) for kind in ("VT", "VF"))
    print(f"Area of {len(vt)} VT and {len(vf)} VF: medians {np.median(vt):.2f} and {np.median(vf):.2f}")
    print(f"AUC of a large area as a sign of VF: {(vt[:, None] < vf).mean():.2f}")
    published = np.r_[vt < PUBLISHED_AREA, vf >= PUBLISHED_AREA].mean()
    print(f"Area accuracy as published, with VT under {PUBLISHED_AREA}: {published:.0%}")
    fitted = np.r_[vt >= CUTS.mf_area, vf < CUTS.mf_area].mean()
    print(f"Area accuracy as fitted to these records, with VF under {CUTS.mf_area}: {fitted:.0%}")


def hurst_experiment(leads: Sequence[Lead], rng: np.random.Generator) -> None:
    for name, group in (("SR", ["SR"]), ("VA", VENTRICULAR)):
        values = [rescaled_range(segment).slope for segment in draw(leads, within(group, 8), 8, 50, rng)]
        print(f"Hurst exponent of {name}: {np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("ECE_DATA", "data"))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    leads, rng = list(read_leads(args.folder)), np.random.default_rng(args.seed)
    for experiment in (onset_experiment, dimension_experiment, area_experiment, hurst_experiment):
        experiment(leads, rng)


if __name__ == "__main__":
    main()
