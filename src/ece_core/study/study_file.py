"""A study as one TOML file: its inputs, its subjects, its recipe and its comparison.

Paths are absolute in memory and relative in the file, so that the study can be moved with its folders.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from ece_core.extraction.recipes.recipe import Recipe, load_recipe, recipe_document, recipe_from_document
from ece_core.extraction.recipes.subjects import Subjects, save_subjects
from ece_core.records.examples import COHORT, PREFIX
from ece_core.study.groups.sample import CompareSettings
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.files import write_atomically
from ece_core.support.toml_files import read_toml
from ece_core.tables.model import check_version, form_of
from ece_core.tables.paths import absolute_path, relative_path

_FORMAT = 1
_FILES = ("subjects", "table", "report", "figures")
_TEXT, _TEXTS, _SWITCH, _SECTION = "text in quotes", "a list of texts", "true or false", "a [section]"
_TOP_KEYS = {"inputs": _TEXTS, **dict.fromkeys(_FILES, _TEXT), "recipe": _SECTION, "compare": _SECTION}
_COMPARE_KEYS = {
    **dict.fromkeys(("paired", "as_groups"), _SWITCH),
    **dict.fromkeys(("adjust", "only", "ignore", "features"), _TEXTS),
    "class": _TEXT,
}
_EXAMPLE_RECIPE = {
    "features": ["hrv_time", "hrv_freq", "sampen", "dfa"],
    "step": "5min",
    "selection": {"series": "nn", "points": "5min"},
}


@dataclass(frozen=True)
class StudyFile:
    inputs: tuple[str, ...]  # folders, records or examples
    recipe: Recipe = field(default_factory=Recipe)
    subjects: Path | None = None
    comparison: CompareSettings = field(default_factory=CompareSettings)
    table: Path = Path("results/features.csv")
    report: Path = Path("results/report.pdf")
    figures: Path | None = None  # a folder

    def __post_init__(self) -> None:
        if not self.inputs:
            raise EceError('A study needs its inputs, such as: inputs = ["data"]')
        form_of(self.table)
        if self.report.suffix.lower() != ".pdf":
            raise EceError(f"A report's name must end in .pdf, and '{self.report.name}' does not.")

    @property
    def results(self) -> Path:
        """The table of results, beside the report."""
        return self.report.with_name(f"{self.report.stem}-results.csv")

    @property
    def full_recipe(self) -> Recipe:
        return replace(self.recipe, subjects=str(self.subjects)) if self.subjects else self.recipe


def _checked(section: Mapping[str, Any], keys: Mapping[str, str], what: str) -> dict[str, Any]:
    """One text may stand for a list of one."""
    checked = {}
    for name, value in section.items():
        if name not in keys:
            raise unknown_choice(what, name, keys)
        if keys[name] == _TEXTS:
            value = tuple(value) if isinstance(value, list) else (value,)
            fits = all(isinstance(item, str) for item in value)
        else:
            fits = isinstance(value, {_TEXT: str, _SWITCH: bool, _SECTION: dict}[keys[name]])
        if not fits:
            raise EceError(f"{name} must be {keys[name]}.")
        checked[name] = value
    return checked


def _from_document(document: dict[str, Any], folder: Path) -> StudyFile:
    def located(name: str) -> str:
        return name if name.lower().startswith(PREFIX) else absolute_path(name.replace("\\", "/"), folder)

    named = document.pop("recipe") if isinstance(document.get("recipe"), str) else None
    given: dict[str, Any] = {"table": str(StudyFile.table), "report": str(StudyFile.report)}
    checked = given | _checked(document, _TOP_KEYS, "study key")
    files = {name: Path(located(checked[name])) for name in _FILES if name in checked}
    recipe = (
        load_recipe(Path(located(named)))
        if named
        else recipe_from_document(checked.get("recipe", {}), folder)
    )
    compare = _checked(checked.get("compare", {}), _COMPARE_KEYS, "[compare] key")
    comparison = CompareSettings(class_column=compare.pop("class", None), **compare)
    return StudyFile(tuple(map(located, checked.get("inputs", ()))), recipe, comparison=comparison, **files)


def load_study_file(path: Path) -> StudyFile:
    document = read_toml(path, "study file")
    if "format" not in document:
        raise EceError(f"The study file {path} must begin with the line: format = {_FORMAT}")
    check_version(document.pop("format"), path, _FORMAT)
    if "inputs" not in document and {"selection", "features"} & set(document):
        raise EceError(f"{path} is a recipe, not a study file; give it to ece extract --recipe.")
    try:
        return _from_document(document, path.absolute().parent)
    except EceError as error:
        raise EceError(f"In the study file {path}: {error}") from None


def is_study_file(path: Path) -> bool:
    """As against a recipe, or anything else."""
    try:
        return path.suffix.lower() == ".toml" and "inputs" in read_toml(path, "study file")
    except (EceError, OSError):
        return False


def save_study_file(study: StudyFile, path: Path) -> None:
    folder = path.absolute().parent

    def stored(name: str | Path) -> str:
        if str(name).lower().startswith(PREFIX):
            return str(name)
        short = relative_path(os.path.normpath(Path(name).absolute()), folder).removeprefix("./")
        return f"./{short}" if short.startswith("~") and Path(name).is_relative_to(folder) else short

    settings = {"class" if name == "class_column" else name: v for name, v in vars(study.comparison).items()}
    document = {
        "format": _FORMAT,
        "inputs": [stored(name) for name in study.inputs],
        **{name: stored(file) for name in _FILES if (file := getattr(study, name))},
        "compare": {name: value for name, value in settings.items() if value},
        "recipe": recipe_document(study.recipe, folder),
    }
    write_atomically(path, f"# An ECE Workbench study, for ece run.\n{tomli_w.dumps(document)}".encode())


def write_example_study(folder: Path) -> Path:
    """The study of the synthetic cohort, as files to start one's own from. Those that exist are kept."""
    folder = folder.absolute()
    path, subjects = folder / "study.toml", folder / "subjects.csv"
    if path.exists():
        if load_study_file(path).inputs != (COHORT,):
            raise EceError(f"{path} is another study; choose another folder.")
        return path
    if subjects.exists():
        raise EceError(f"{subjects} exists already; choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    save_subjects(subjects, Subjects(Path(COHORT)).lines)
    recipe = recipe_from_document(_EXAMPLE_RECIPE, folder)
    outputs = folder / StudyFile.table, folder / StudyFile.report
    save_study_file(StudyFile((COHORT,), recipe, subjects, CompareSettings(), *outputs), path)
    return path
