"""The set-up of Bogunović & Jović's study, run in real Weka, with folds by subject beside theirs by row."""

import itertools
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ece_core.learn.scores import score_predictions
from ece_core.study.classify.clusters import Clustering, match_clusters
from ece_core.study.classify.evaluation import ModelResult
from ece_core.study.classify.export import write_arff
from ece_core.study.classify.splits import Split, require_classes, splits_by_subject
from ece_core.study.dataset import Dataset
from ece_core.study.weka.install import Weka
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError
from ece_core.support.tasks import parallel_map, report_progress

_FOLDS = 4
_MOST_REPEATS = 1000
_ALL_ROWS = "rows.arff"
_CLASSIFIERS = {
    "J48": ("weka.classifiers.trees.J48", "-R", "-M", "3"),
    "BayesNet": (
        "weka.classifiers.bayes.BayesNet", "-D",
        "-Q", "weka.classifiers.bayes.net.search.local.HillClimber", "--", "-P", "1", "-S", "BAYES",
        "-E", "weka.classifiers.bayes.net.estimate.SimpleEstimator", "--", "-A", "0.5",
    ),
}  # fmt: skip
_PRUNING_FAULT = "Model selection method not implemented"  # how J48 -R fails in Weka 3.9.7
_J48_WITH_DEFAULT_PRUNING = ("weka.classifiers.trees.J48", "-M", "3")
_CLUSTERERS = ("SimpleKMeans", "EM")
_SELECTED = re.compile(r"^Selected attributes: *([\d,]*) *:", re.MULTILINE)
_PREDICTION = re.compile(r"^ *\d+ +(\d+):c\d+ +(\d+):c\d+ ", re.MULTILINE)
_ASSIGNMENT = re.compile(r"^\d+ (\d+) *$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class WekaStudy:
    dataset: Dataset
    version: str
    repeats: int
    fold_count: int
    selected: tuple[str, ...]  # by CfsSubsetEval on all rows; the clusterers use these, the classifiers all
    clusterings: tuple[Clustering, ...]
    models: tuple[ModelResult, ...]  # their confusion matrices sum all repeats
    warnings: tuple[str, ...]


def run_weka_study(dataset: Dataset, weka: Weka, repeats: int = 10) -> WekaStudy:
    require_classes(dataset)
    if not 1 <= repeats <= _MOST_REPEATS:
        raise EceError(f"Weka's cross-validation can be repeated 1 to {_MOST_REPEATS} times, not {repeats}.")
    # Weka cuts class names short in its predictions, so it gets plain ones.
    classes = tuple(f"c{code}" for code in range(len(dataset.classes)))
    plain = replace(dataset, classes=classes, provenance=({},) * len(dataset.codes))
    seeds = range(1, repeats + 1)
    splits = [s for seed in seeds if plain.splits_by_subject for s in splits_by_subject(plain, _FOLDS, seed)]
    steps, begun = len(_CLASSIFIERS) * (repeats + len(splits)) + 1, itertools.count()

    def advance(text: str) -> None:
        report_progress(next(begun) / steps, f"Weka: {text}")

    with tempfile.TemporaryDirectory(prefix="ece-") as name:
        write_arff(Path(name, _ALL_ROWS), plain)
        classifiers, warnings = _working_classifiers(weka, Path(name))
        runs = _Runs(weka, Path(name), plain, classifiers, advance)
        advance("selecting and clustering")
        selected = runs.select()
        clusterings = runs.cluster(selected)
        models = runs.classify(seeds, splits)
    names = tuple(dataset.feature_names[index] for index in selected)
    return WekaStudy(dataset, weka.version(), repeats, _FOLDS, names, clusterings, models, warnings)


def _working_classifiers(weka: Weka, folder: Path) -> tuple[Mapping[str, Sequence[str]], tuple[str, ...]]:
    try:
        weka.run(*_CLASSIFIERS["J48"], "-t", _ALL_ROWS, "-no-cv", expect="Number of Leaves", folder=folder)
    except EceError as error:
        if _PRUNING_FAULT not in str(error):
            raise
        warning = (
            "In this release of Weka, J48's reduced-error pruning is broken, so J48 ran with its default "
            "pruning in place of the paper's. Weka 3.6.14 and 3.9.6 run the paper's."
        )
        return {**_CLASSIFIERS, "J48": _J48_WITH_DEFAULT_PRUNING}, (warning,)
    return _CLASSIFIERS, ()


@dataclass(frozen=True)
class _Runs:
    weka: Weka
    folder: Path
    dataset: Dataset
    classifiers: Mapping[str, Sequence[str]]
    advance: Callable[[str], None]

    def select(self) -> list[int]:
        evaluator, search = "weka.attributeSelection.CfsSubsetEval", "weka.attributeSelection.BestFirst"
        text = self.weka.run(evaluator, "-s", search, "-i", _ALL_ROWS, expect=_SELECTED, folder=self.folder)
        return [int(number) - 1 for number in _SELECTED.findall(text)[0].split(",") if number]

    def cluster(self, selected: list[int]) -> tuple[Clustering, ...]:
        """Weka's own pairing of clusters with classes tries every order, so it only assigns the rows."""
        if not selected:
            return ()
        features = tuple(self.dataset.features[index] for index in selected)
        narrowed = replace(self.dataset, features=features, values=self.dataset.values[:, selected])
        write_arff(self.folder / "selected.arff", narrowed, with_class=False)
        options = ("-N", str(len(narrowed.classes)), "-I", "100", "-t", "selected.arff", "-p", "0")

        def run(name: str) -> Clustering:
            clusters = self._read(_ASSIGNMENT, len(narrowed.codes), f"weka.clusterers.{name}", *options)
            return match_clusters(name, narrowed, clusters)

        return tuple(parallel_map(run, _CLUSTERERS))

    def classify(self, seeds: Sequence[int], splits: Sequence[Split]) -> tuple[ModelResult, ...]:
        by_split = parallel_map(self._predict_split, enumerate(splits))
        class_count, models = len(self.dataset.classes), []
        for name in self.classifiers:
            unseen_rows = None
            if splits:
                records = self.dataset.subjects[np.concatenate([split.test for split in splits])]
                truth, predicted = np.concatenate([pairs[name] for pairs in by_split]).T
                unseen_rows = score_predictions(truth, predicted, class_count, records=records)
            truth, predicted = self._cross_validate_by_row(name, seeds).T
            models.append(ModelResult(name, unseen_rows, score_predictions(truth, predicted, class_count)))
        return tuple(models)

    def _cross_validate_by_row(self, name: str, seeds: Sequence[int]) -> Ints:
        def run(seed: int) -> Ints:
            return self._predict(
                name, len(self.dataset.codes), "-t", _ALL_ROWS, "-x", str(_FOLDS), "-s", str(seed)
            )

        return np.concatenate(parallel_map(run, seeds))

    def _predict_split(self, numbered: tuple[int, Split]) -> dict[str, Ints]:
        number, split = numbered
        train, test = self.folder / f"train{number}.arff", self.folder / f"test{number}.arff"
        write_arff(train, self.dataset, split.train)
        write_arff(test, self.dataset, split.test)
        pairs = {
            name: self._predict(name, len(split.test), "-t", train.name, "-T", test.name)
            for name in self.classifiers
        }
        train.unlink()
        test.unlink()
        return pairs

    def _predict(self, name: str, row_count: int, *options: str) -> Ints:
        """The true and the predicted class of each tested row."""
        self.advance(name)
        classifier, *settings = self.classifiers[name]
        return self._read(_PREDICTION, row_count, classifier, *options, "-p", "0", *settings) - 1

    def _read(self, line: re.Pattern[str], row_count: int, *arguments: str) -> Ints:
        found = line.findall(self.weka.run(*arguments, expect=line, folder=self.folder))
        if len(found) != row_count:
            raise EceError(f"{arguments[0]} answered for {len(found)} of {row_count} rows.")
        return np.array(found, dtype=np.int64)
