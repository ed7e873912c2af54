"""Made-up cohorts, written as the product's tables."""

import numpy as np

from ece_core.tables.model import Layout, Row, TableColumn
from ece_core.tables.writing import write_table


def cohort(records=12, windows=4, effect=3.0, features=3, step=100, rates=(128, 128), seed=0):
    """Each record has its own level in every feature; the class adds `effect` to the first feature."""
    random, rows = np.random.default_rng(seed), []
    for record in range(records):
        level = random.normal(size=features)
        level[0] += effect * (record % 2)
        for window in range(windows):
            values = level + random.normal(0, 0.1, features)
            place = {
                "record": f"r{record}",
                "lead": "II",
                "series": "rr",
                "start": window * step,
                "points": 100,
            }
            cells = {f"f{index}": value for index, value in enumerate(values)}
            origin = {**place, "hash": f"h{record}", "fs": rates[record % 2]}
            rows.append(Row({**place, **cells, "class": ("well", "ill")[record % 2]}, origin))
    return rows


def save(path, rows, ids=False):
    only = None if ids else "csv"
    columns = (
        *(TableColumn(name, "nominal", only, key=True) for name in ("record", "lead", "series")),
        *(TableColumn(name, "numeric", only, key=True) for name in ("start", "points")),
        *(TableColumn(name) for name in rows[0].values if name.startswith("f")),
        TableColumn("class", "nominal"),
        TableColumn("notes", "text", "csv"),
    )
    write_table(path, Layout(columns, {"command": "extract"}), rows)
    return path


def changed(row, values=(), **provenance):
    return Row({**row.values, **dict(values)}, {**row.provenance, **provenance})


def write_lists(folder, count, seed=0):
    """Lists of 400 RR intervals, in the folders calm and lively."""
    random = np.random.default_rng(seed)
    for name, spread in (("calm", 10), ("lively", 25)):
        (folder / name).mkdir(parents=True)
        for number in range(count):
            intervals = random.normal(random.uniform(750, 950), spread * random.uniform(0.8, 1.2), 400)
            np.savetxt(folder / name / f"{name}{number}.txt", intervals, "%d")
    return folder
