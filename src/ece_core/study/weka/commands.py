"""J48 on a table, and the table in Weka's Explorer. `setting` is the user's path to Weka, if there is one."""

import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ece_core.study.classify.export import write_arff
from ece_core.study.classify.splits import require_classes
from ece_core.study.loading import Roles, load_dataset
from ece_core.study.weka.install import find_weka
from ece_core.support.folders import cache_folder
from ece_core.tables.model import form_of
from ece_core.tables.reading import read_table

_WEKAS_FOLDS = 10
_CORRECT = re.compile(r"^Correctly Classified Instances +(\d+)", re.MULTILINE)


@dataclass(frozen=True)
class J48Result:
    text: str  # all that Weka printed: the tree, its scores and the confusion matrix
    accuracy: float  # 0 to 1, cross-validated by row
    folds: int


def run_j48(table: Path, setting: str | Path | None = None, roles: Roles | None = None) -> J48Result:
    """J48 with Weka's defaults on the features of the table's labelled rows."""
    weka, dataset = find_weka(setting), load_dataset(table, roles)
    require_classes(dataset)
    folds = min(_WEKAS_FOLDS, len(dataset.codes))
    with tempfile.TemporaryDirectory(prefix="ece-") as name:
        write_arff(Path(name, "rows.arff"), dataset)
        arguments = ("weka.classifiers.trees.J48", "-t", "rows.arff", "-x", str(folds), "-v")
        text = weka.run(*arguments, expect=_CORRECT, folder=Path(name))
    return J48Result(text.strip("\n"), int(_CORRECT.findall(text)[-1]) / len(dataset.codes), folds)


def open_in_weka(table: Path, setting: str | Path | None = None) -> Path:
    """Start the Explorer on the table, and return the file that it opens.

    That of a CSV table is an ARFF copy in the cache, without the columns that would give the class away.
    """
    weka, opened = find_weka(setting), table.resolve()
    content = read_table(table)  # refuses what Weka could not open either
    if form_of(table) == "csv":
        folder = cache_folder() / "weka" / hashlib.sha256(bytes(opened)).hexdigest()[:12]
        folder.mkdir(parents=True, exist_ok=True)
        opened = folder.resolve() / f"{table.stem}.arff"
        write_arff(opened, load_dataset(content))
    weka.start("weka.gui.explorer.Explorer", str(opened))
    return opened
