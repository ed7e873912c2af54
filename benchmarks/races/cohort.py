"""A cohort on two cores against one. The second process is started within the time."""

import tempfile
from collections.abc import Iterator
from functools import partial
from operator import eq
from pathlib import Path

from benchmarks.common import SPEED_RECORDS, Race, data_folder
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running.batch import run_batch


def table_of_cohort(jobs: int) -> bytes:
    records = [data_folder() / "mitdb" / name for name in SPEED_RECORDS]
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.arff")
        run_batch(records, Recipe(step=2000), table, jobs=jobs)
        return table.read_bytes()


def races() -> Iterator[Race]:
    yield Race(
        work="a cohort on two cores",
        record=", ".join(SPEED_RECORDS),
        target=1.8,
        ours=partial(table_of_cohort, 2),
        peers={"--jobs 1": partial(table_of_cohort, 1)},
        agree=eq,
    )
