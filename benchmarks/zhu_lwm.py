"""Zhu, He and Gao's experiment: three classifiers on the 15 LWM parameters and the RR interval.

    python -m benchmarks.zhu_lwm DATA_FOLDER

DATA_FOLDER holds PhysioNet's mitdb.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ece_core.cli.main import main as ece
from ece_core.learn.paper_classifiers import AdaptiveMlp, LsSvm, Mlp

TRAINING = (103, 104, 105, 107, 109, 111, 112)
TESTING = (
    100, 101, 102, 113, 114, 115, 116, 117, 119, 121, 122, 200, 201, 205, 207, 208, 212, 220, 222, 223, 228,
    232, 233, 234,
)  # fmt: skip
CLASSES = {"N": "normal", "A": "APC", "V": "PVC"}  # the networks' fourth output is "other"
CLASSIFIERS: dict[str, type[Mlp | LsSvm]] = {"MLP": Mlp, "LS-SVM": LsSvm, "A-MLP": AdaptiveMlp}


def fitted_beats(data: Path, records: Iterable[int], most: int | None) -> tuple[pd.DataFrame, pd.Series]:
    """The 16 features and the class of each beat that has a fit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "beats.csv")
        if status := ece(
            ["beats", *(str(data / "mitdb" / str(n)) for n in records), "--fit", "-o", str(path)]
        ):
            sys.exit(status)
        table = pd.read_csv(path, na_values="?").dropna(subset=["r2", "rr_ms"])
    if most:
        table = table.groupby("record").head(most)
    features = table.filter(regex="^lwm_|^rr_ms$")
    # An absent wave has no magnitude. The classifiers fill in its location and width.
    features = features.fillna({name: 0 for name in features if "_amp" in name})
    return features, table["label"].map(CLASSES).fillna("other")


def rates(truth: pd.Series, predicted: np.ndarray) -> str:
    """Accuracy, specificity and sensitivity of each class against the rest, in percent."""
    cells = []
    for name in CLASSES.values():
        actual = truth == name
        right = actual == (predicted == name)
        cells.append(" ".join(f"{100 * part.mean():5.1f}" for part in (right, right[~actual], right[actual])))
    return "   ".join(cells)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--records", type=int, help="use only so many of each set")
    parser.add_argument("--beats", type=int, help="use only so many of each record")
    parser.add_argument(
        "--by-row",
        action="store_true",
        help="pool the records and train on every fourth beat, which flatters",
    )
    args = parser.parse_args(arguments)

    sets = {
        name: fitted_beats(args.data, records[: args.records], args.beats)
        for name, records in (("training", TRAINING), ("testing", TESTING))
    }
    if args.by_row:
        features, truth = (pd.concat(parts, ignore_index=True) for parts in zip(*sets.values(), strict=True))
        taken = features.index % 4 == 0
        sets = {"training": (features[taken], truth[taken]), "testing": (features[~taken], truth[~taken])}
    for name, (_, truth) in sets.items():
        print(f"Beats for {name}: {', '.join(f'{n} {kind}' for kind, n in truth.value_counts().items())}")
    print("Accuracy, specificity and sensitivity for", ", ".join(CLASSES.values()))
    models = {name: classifier().fit(*sets["training"]) for name, classifier in CLASSIFIERS.items()}
    for part, (features, truth) in sets.items():
        for name, model in models.items():
            print(f"{part:9}{name:8}{rates(truth, model.predict(features))}")


if __name__ == "__main__":
    main()
