"""What to compute of each record. It saves as a TOML file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import tomli_w

from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.stretches import is_file_name
from ece_core.features.catalogue import FEATURES, choose_features, find_feature, resolve_parameters
from ece_core.features.declaration import Feature, Value
from ece_core.records.examples import PREFIX
from ece_core.records.hints import check_hints
from ece_core.records.model import Hints
from ece_core.series.selection import Selection, with_choices
from ece_core.series.times import Extent, is_clock, parse_extent
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.files import write_atomically
from ece_core.support.toml_files import read_toml
from ece_core.tables.model import check_label, check_version, encodable
from ece_core.tables.paths import absolute_path, relative_path

RECIPE_VERSION = 1
BY_RHYTHM, BY_FOLDER, BY_STRETCH = "rhythm", "folder", "stretch"
NO_COUNT_WITH_STEP = "--no-count is for single windows, and --step reads all beats; leave out one of the two."

_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a [section]",
}
_TOP_TYPES = {
    **dict.fromkeys(("selection", "hints", "parameters"), (dict,)),
    **dict.fromkeys(("label", "label_from", "subjects", "stretches"), (str,)),
    **dict.fromkeys(("keep_mixed", "ids", "z_scores", "no_count"), (bool,)),
    "features": (list,),
    "step": (int, str),
    "check": (dict, bool),
}
_SELECTION_TYPES = {
    **{item.name: (int, str) for item in fields(Selection)},
    **dict.fromkeys(("series", "annotator", "rhythm_annotator", "detector", "preset"), (str,)),
    **dict.fromkeys(("end", "exclude", "cleaning", "rr_limits"), (str,)),
    **dict.fromkeys(("baseline_filter", "interpolate"), (bool,)),
    "resample": (float, int),
    "mains_filter": (int,),
}
_HINT_TYPES = {"kind": (str,), "fs": (float, int), "units": (str,), "column": (str, int)}
_CHECK_TYPES = {item.name: (float, int, str) for item in fields(CheckSettings)}


def _files_among(given: Mapping[str, Any]) -> dict[str, str]:
    named = {name: given[name] for name in ("label_from", "subjects", "stretches") if given.get(name)}
    is_file = {
        "label_from": named.get("label_from") not in (BY_RHYTHM, BY_FOLDER, BY_STRETCH),
        "subjects": not named.get("subjects", "").startswith(PREFIX),
        "stretches": is_file_name(named.get("stretches", "")),
    }
    return {name: value for name, value in named.items() if is_file[name]}


@dataclass(frozen=True)
class Recipe:
    selection: Selection = field(default_factory=Selection)
    hints: Hints = field(default_factory=Hints)
    features: tuple[str, ...] | None = None  # None is the papers' features that apply
    parameters: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)  # by feature, over presets
    step: Extent | None = None  # None is one window a record
    label: str | None = None
    label_from: str | None = None  # "rhythm", "folder", "stretch" or the path of a label file
    keep_mixed: bool = False  # give a window of mixed rhythm its longest one, instead of leaving it out
    ids: bool = False  # name each row's record and window in ARFF columns
    check: CheckSettings | None = None
    z_scores: bool = False
    subjects: str | None = None  # the path of a subjects file
    stretches: str | None = None  # "events", the path of a file, or a list such as "night=23:00-06:00"
    no_count: bool = False  # give no `start` to a window of beats that starts at a time

    def __post_init__(self) -> None:
        if self.label is not None and self.label_from is not None:
            raise EceError("The class is either one label or taken from somewhere; choose one of the two.")
        check_hints(self.hints)
        parsed: dict[str, Any] = {"parameters": {}}
        if self.label is not None:
            parsed["label"] = encodable(check_label(self.label))
        if self.label_from == BY_STRETCH and not self.stretches:
            raise EceError("A class from the stretch's name needs --stretches.")
        if self.no_count and self.step is not None:
            raise EceError(NO_COUNT_WITH_STEP)
        start = self.selection.start
        if self.stretches and (self.selection.end or is_clock(start) or (isinstance(start, int) and start)):
            raise EceError("Stretches have their own ends; the start can only be a time to skip in each.")
        parsed |= {name: str(Path(file).absolute()) for name, file in self.files().items()}
        if self.step is not None:
            parsed["step"] = parse_extent(self.step, "The step", least=1)
        if self.features is not None:
            wanted = {find_feature(str(name)).id for name in self.features}
            if not wanted:
                raise EceError(f"No feature is chosen; choose from {', '.join(FEATURES)}.")
            parsed["features"] = tuple(name for name in FEATURES if name in wanted)
        for feature_id, given in self.parameters.items():
            resolved = resolve_parameters(find_feature(feature_id), given, None)
            if given:
                parsed["parameters"][feature_id] = {name: resolved[name] for name in given}
        for name, value in parsed.items():
            object.__setattr__(self, name, value)

    def files(self) -> dict[str, str]:
        """The files that the recipe names, by its key."""
        return _files_among(vars(self))

    def features_for(self, kind: str, is_ecg: bool) -> list[tuple[Feature, dict[str, Value]]]:
        """The features to compute on such a series, each with all of its parameters."""
        return [
            (feature, resolve_parameters(feature, self.parameters.get(feature.id, {}), self.selection.preset))
            for feature in choose_features(self.features, kind, is_ecg)
        ]

    def with_settings(self, settings: Mapping[str, object]) -> "Recipe":
        """Lay parameters named as `ID.PARAMETER` over the recipe's."""
        parameters: dict[str, Any] = {name: dict(given) for name, given in self.parameters.items()}
        for key, value in settings.items():
            feature_id, _, name = key.strip().partition(".")
            if not name:
                raise EceError(f"A parameter is named as ID.PARAMETER, such as apen.m, not as '{key}'.")
            parameters.setdefault(feature_id, {})[name] = value
        return replace(self, parameters=parameters)


def stated(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not None."""
    return {name: value for name, value in asdict(settings).items() if value is not None}


def recipe_document(recipe: Recipe, folder: Path) -> dict[str, Any]:
    """The recipe as TOML holds it. Files are named as seen from `folder`, so that all can move together."""
    selection = stated(recipe.selection)
    if with_choices(Selection(), selection).resample != recipe.selection.resample:
        selection["resample"] = 0  # or the preset's rate would come back
    if recipe.selection.series is None and recipe.selection.cleaning == Selection.cleaning:
        selection = {name: value for name, value in selection.items() if value or name != "interpolate"}
        del selection["cleaning"]  # or it would imply the nn series
    document = {**stated(recipe), "selection": selection, "hints": stated(recipe.hints)}
    document["parameters"] = {
        feature_id: {name: "auto" if value is None else value for name, value in given.items()}
        for feature_id, given in recipe.parameters.items()
    }
    if recipe.check:
        document["check"] = stated(recipe.check)
    document |= {name: relative_path(file, folder) for name, file in recipe.files().items()}
    return {name: value for name, value in document.items() if value != {} or name == "check"}


def save_recipe(recipe: Recipe, path: Path) -> None:
    text = tomli_w.dumps({"format": RECIPE_VERSION, **recipe_document(recipe, path.absolute().parent)})
    write_atomically(path, f"# An ECE Workbench recipe, for ece extract --recipe.\n{text}".encode())


def _checked(section: Mapping[str, Any], types: Mapping[str, tuple[type, ...]], what: str) -> dict[str, Any]:
    for name, value in section.items():
        if name not in types:
            raise unknown_choice(what, name, types)
        if type(value) not in types[name]:
            raise EceError(f"{name} must be {' or '.join(_TYPE_NAMES[kind] for kind in types[name])}.")
    return dict(section)


def recipe_from_document(document: Mapping[str, Any], folder: Path) -> Recipe:
    given = _checked(document, _TOP_TYPES, "recipe key")
    chosen = _checked(given.get("selection", {}), _SELECTION_TYPES, "[selection] key")
    fills_stretch = ("stretches" in given or "end" in chosen) and "step" not in given
    given["selection"] = with_choices(Selection(), chosen, fills_stretch)
    hints = _checked(given.get("hints", {}), _HINT_TYPES, "[hints] key")
    if "column" in hints:
        hints["column"] = str(hints["column"])
    given["hints"] = Hints(**hints)
    _checked(given.get("parameters", {}), dict.fromkeys(FEATURES, (dict,)), "feature")
    check = given.pop("check", False)
    if check is not False:
        given["check"] = CheckSettings(
            **_checked({} if check is True else check, _CHECK_TYPES, "[check] key")
        )
    given.update({name: absolute_path(file, folder) for name, file in _files_among(given).items()})
    return Recipe(**given)


def load_recipe(path: Path) -> Recipe:
    document = read_toml(path, "recipe")
    if "format" not in document:
        raise EceError(f"The recipe {path} must begin with the line: format = {RECIPE_VERSION}")
    check_version(document.pop("format"), path, RECIPE_VERSION)
    try:
        return recipe_from_document(document, path.absolute().parent)
    except EceError as error:
        raise EceError(f"In the recipe {path}: {error}") from None
