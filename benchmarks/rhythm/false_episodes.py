"""False ventricular episodes in patients that no release has trained on. Each episode counts.

python -m benchmarks.rhythm.false_episodes FOLDER    writes the leads there, and counts
python FILE FOLDER                                   with another release on the path, counts again
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ece_core.records.memory import MemoryRecord
from ece_core.records.model import Lead
from ece_core.rhythm.analysis import analyse_rhythm
from ece_core.rhythm.episodes import VENTRICULAR

_STRIPS = range(601, 1001)


def _leads() -> Iterator[tuple[str, str, np.ndarray, float]]:
    # Only here, since another release has no training package.
    from benchmarks.common import data_folder
    from training.rhythm.corpus import electrode_motion, open_listed
    from training.rhythm.records import SCORING_MOTION_S
    from training.rhythm.short_runs import shaken

    motion = electrode_motion(SCORING_MOTION_S)
    for path in sorted((data_folder() / "qtdb").glob("*.hea")):
        record = open_listed(f"qtdb/{path.stem}")
        yield "qtdb", path.stem, record.read(0), 250
        yield "motion", path.stem, shaken(record, motion, 1).read(0, 120 * 250, 480 * 250), 250
    labels = dict(
        line.split(",") for line in (data_folder() / "cinc2017/REFERENCE-v3.csv").read_text().split()
    )
    for name in (f"A{number:05}" for number in _STRIPS):
        if labels[name] != "O":  # which may be VT
            yield "cinc2017", name, open_listed(f"cinc2017/{name}").read(0), 300


def main(folder: Path) -> None:
    if not folder.exists():
        folder.mkdir()
        for group, name, x, fs in _leads():
            np.save(folder / f"{group}-{name}-{fs}.npy", x)
    hours: Counter[str] = Counter()
    false: Counter[tuple[str, str, bool]] = Counter()
    for path in sorted(folder.glob("*.npy")):
        group, name, rate = path.stem.split("-")
        x = np.load(path)
        leads = (Lead("ECG", "mV", float(rate), len(x)),)
        record = MemoryRecord([x], name=name, title=name, source=name, format="", leads=leads)
        episodes = analyse_rhythm(record).episodes
        hours[group] += episodes[-1].end / 3600
        is_ventricular = np.array([False, *(item.rhythm in VENTRICULAR for item in episodes), False])
        for first, stop in np.flatnonzero(np.diff(is_ventricular)).reshape(-1, 2):
            false[group, name, episodes[stop - 1].end - episodes[first].start >= 5] += 1
    for group, length in hours.items():
        own = {key[1:]: count for key, count in false.items() if key[0] == group}
        long = sum(count for (_, is_long), count in own.items() if is_long)
        print(f"{group}: {sum(own.values())} in {length:.1f} h, of which {long} last 5 s or more; {own}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
