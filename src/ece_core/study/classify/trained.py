"""A classifier trained on a whole table, with its recipe and its score. Its file is plain JSON."""

import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.extraction.provenance.origin import recipe_of_table
from ece_core.extraction.provenance.revisions import REVISIONS, deciding_methods, is_outdated
from ece_core.extraction.recipes.recipe import Recipe, recipe_document, recipe_from_document
from ece_core.extraction.recipes.subjects import Subjects
from ece_core.extraction.rows import table_layout
from ece_core.learn.numerics import Scaler
from ece_core.study.classify.domain import TrainingDomain
from ece_core.study.classify.evaluation import ModelResult, StudySettings, score_unseen
from ece_core.study.classify.models import MODELS, Classifier, Encoder, fit_classifier
from ece_core.study.classify.splits import choose_fold_count
from ece_core.study.classify.summary import score_fields
from ece_core.study.classify.text import score_sentence, what_is_counted
from ece_core.study.dataset import Attribute, Dataset
from ece_core.study.loading import Roles, load_dataset
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.files import write_atomically
from ece_core.support.phrases import listed
from ece_core.support.tasks import report_progress
from ece_core.support.version import __version__
from ece_core.tables.model import Table, check_version
from ece_core.tables.reading import read_table

_KIND, _FORMAT = "ECE Workbench model", 1
_MOST_BYTES = 1 << 30
_DIGEST_LENGTH = 16


@dataclass(frozen=True, eq=False)
class Model:
    classes: tuple[str, ...]
    recipe: Recipe
    revisions: Mapping[str, int]
    score: Mapping[str, Any]  # on unseen subjects; "sentence" says it in words
    domain: TrainingDomain
    trained_on: frozenset[str]  # the ends of the records' hashes
    classifier: Classifier
    warnings: tuple[str, ...] = ()  # about the table; not saved, as they may name subjects

    @property
    def features(self) -> list[str]:
        return self.domain.features

    def has_seen(self, provenance: Mapping[str, Any]) -> bool:
        return not self.trained_on.isdisjoint(_digests(provenance))


def _digests(provenance: Mapping[str, Any]) -> list[str]:
    """An anonymised copy has another hash, but the same samples."""
    return [provenance[key][-_DIGEST_LENGTH:] for key in ("hash", "samples") if key in provenance]


def _revisions(dataset: Dataset, recipe: Recipe) -> dict[str, int]:
    """The oldest that any row was made with."""
    oldest: dict[str, int] = {}
    for known in dataset.provenance:
        for method in deciding_methods(known, recipe.features or ()) if known else ():
            revision = known.get(REVISIONS, {}).get(method, 1)
            oldest[method] = min(oldest.get(method, revision), revision)
    return oldest


def _recipe_for_new_records(table: Table) -> Recipe:
    """The table's, with the lead that all its rows were asked for, on windows that follow each other."""
    if table.settings is None:
        raise EceError(
            f"{table.path} does not say how its rows were computed, so a model of it could not be applied to "
            "new records. Make the table with ece extract; ece study scores any table."
        )
    recipe = recipe_of_table(table)
    leads = {row.provenance.get("lead_alone") and row.provenance.get("lead") for row in table.rows}
    selection = replace(recipe.selection, lead=leads.pop() if len(leads) == 1 else None)
    return replace(
        recipe, selection=selection, step=None if selection.points == "all" else selection.points, ids=False
    )


def train_model(
    table: Table | Path,
    subjects: Subjects | None = None,
    model: str = "forest",
    roles: Roles | None = None,
    settings: StudySettings | None = None,
) -> Model:
    """Score the model on unseen subjects, as a study does, and then train it on all rows."""
    table, roles = table if isinstance(table, Table) else read_table(table), roles or Roles()
    settings = replace(settings or StudySettings(), models=(model,))
    recipe = _recipe_for_new_records(table)
    computed = {column.name for column in table_layout(recipe, str(recipe.selection.series), True).columns}
    foreign = [column.name for column in table.columns if column.name not in computed]
    dataset = load_dataset(table, replace(roles, ignore=(*roles.ignore, *foreign)), subjects)
    fold_count = choose_fold_count(dataset, settings.folds)
    if not dataset.splits_by_subject:
        raise EceError(
            f"A model is scored on unseen subjects: {dataset.name} needs two classes of two or more."
        )
    steps = iter(np.linspace(0, 1, fold_count + 2))
    of_rows, by_subject, _ = score_unseen(
        dataset, model, settings, lambda: report_progress(next(steps), "Scoring")
    )
    result = ModelResult(model, of_rows, of_rows, by_subject)
    report_progress(next(steps), "Training")
    classifier = fit_classifier(dataset, np.arange(len(dataset.codes)), model, settings.select, settings.seed)
    if not classifier.fitted:
        raise EceError(f"No feature of {dataset.name} varies, so there is nothing to learn.")
    rows = [table.rows[place] for place in dataset.table_rows]
    cautions = [warning for warning in dataset.warnings if not warning.startswith("Overlapping")]
    if unusable := [name for name in foreign if name not in (roles.class_column, roles.group, *roles.ignore)]:
        cautions.append(f"Left out as they cannot be computed from a new record: {listed(unusable)}.")
    if any(is_outdated(row.provenance) for row in rows):
        cautions.append(
            "Some rows were made by older methods than new records will be; run ece update first."
        )
    score = {
        "sentence": score_sentence(dataset, result),
        "counts": what_is_counted(dataset, result),
        "folds": fold_count,
        "subjects": dict(zip(dataset.classes, dataset.subjects_per_class.tolist(), strict=True)),
        **score_fields(result.strictest, dataset.classes),
        "rows": score_fields(of_rows, dataset.classes),
    }
    return Model(
        dataset.classes,
        recipe,
        _revisions(dataset, recipe),
        score,
        TrainingDomain.of(dataset, classifier.chosen.tolist(), rows),
        frozenset(digest for known in dataset.provenance for digest in _digests(known)),
        classifier,
        tuple(cautions),
    )


def _plain(array: Any) -> Any:
    """Single precision is written with the digits that it has."""
    return (array.astype(str).astype(float) if array.dtype == np.float32 else array).tolist()


def save_model(model: Model, path: Path) -> None:
    """It holds no name or path of a record, but an LS-SVM holds the values of its training rows."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as stream:
            if _KIND.encode() not in stream.read(200):
                raise EceError(f"{path} exists and is not a model; give the model another name.")
    classifier = model.classifier
    medians, means, deviations = astuple(classifier.encoder.scaler)
    document = {
        "kind": _KIND,
        "format": _FORMAT,
        "version": __version__,
        "model": classifier.model,
        "classes": model.classes,
        "score": model.score,
        "recipe": recipe_document(model.recipe, path.absolute().parent),
        "revisions": model.revisions,
        "training": asdict(model.domain),
        "records": sorted(model.trained_on),
        "class_shares": _plain(classifier.class_shares),
        "scaling": _plain(np.array([medians, means, np.where(np.isinf(deviations), 0, deviations)])),
        "columns": _plain(classifier.encoder.kept),
        "fitted": {name: _plain(array) for name, array in classifier.fitted.items()},
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in document.items())
    write_atomically(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _from_document(document: Mapping[str, Any], folder: Path) -> Model:
    if document["model"] not in MODELS:
        raise unknown_choice("model", document["model"], MODELS)
    recipe = recipe_from_document(document["recipe"], folder)
    if recipe.files():
        raise ValueError("its recipe names files")
    domain = TrainingDomain(**document["training"])
    medians, means, deviations = np.array(document["scaling"], float)
    encoder = Encoder(
        tuple(Attribute(str(name)) for name in domain.features),
        Scaler(medians, means, np.where(deviations > 0, deviations, np.inf)),
        np.array(document["columns"], np.int64),
    )
    fitted = {name: np.array(values) for name, values in document["fitted"].items()}
    shares = np.array(document["class_shares"], float)
    classifier = Classifier(document["model"], np.arange(len(means)), encoder, shares, fitted)
    classes = tuple(map(str, document["classes"]))
    trial = classifier.probabilities(medians[None])
    domain.outlying(medians), domain.lacking(medians)
    if not fitted or trial.shape != (1, len(classes)) or not np.isclose(trial.sum(), 1):
        raise ValueError("its parts do not fit")
    score = {**document["score"], "sentence": str(document["score"]["sentence"])}
    revisions = {str(method): int(number) for method, number in document["revisions"].items()}
    return Model(classes, recipe, revisions, score, domain, frozenset(document["records"]), classifier)


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise EceError(f"There is no model {path}.")
    try:
        document = json.loads(path.read_bytes()) if path.stat().st_size < _MOST_BYTES else None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise EceError(f"{path} is damaged, or is not a model that ece train wrote.")
    check_version(document.get("format"), path, _FORMAT)
    try:
        return _from_document(document, path.absolute().parent)
    except EceError as error:
        raise EceError(f"In the model {path}: {error}") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise EceError(f"The model {path} is damaged ({error}).") from None
