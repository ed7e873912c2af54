"""Write features.md from the declarations and the pieces in entries/, and commands.md from the commands.

A piece has a `formula` and `limits`. It may define its `columns`, name the `example` of its picture, and say
what differs `elsewhere`.

python docs/make_reference.py
"""

import re
import tomllib
from pathlib import Path
from typing import Any

from ece_core.cli.main import COMMANDS
from ece_core.features.catalogue import FEATURES
from ece_core.features.declaration import Column, Feature, Parameter
from ece_core.features.references import full_reference, works_in
from ece_core.series.selection import SERIES_KINDS

Piece = dict[str, Any]

_MADE_BY = "<!-- Written by docs/make_reference.py. -->"
_ENTRIES = Path(__file__).with_name("entries")
_FEATURES_TOP = """\
# Features

Choose features with `--features ID,ID`, and set a parameter with `--set ID.PARAMETER=VALUE`.
The default is those of {defaults} that apply.
[Choosing features](choosing.md) says which to trust.

{contents}
These conventions hold for all of them:

- N is the window's length, and SD is the sample standard deviation. Logarithms are natural.
- Scales count points, not seconds. Compare values only at one N and one sampling rate.
- A value that is not defined is `?` with a reason. One that cannot be trusted gets a note.

The pictures show the intervals of `example:sinus`, unless they say otherwise.
*Elsewhere* names what differs in antropy 0.2.3 and NeuroKit2 0.3.0 at their defaults.
"""
_COMMANDS_PAGE = """\
# Commands

`ece COMMAND --help` lists a command's options, with examples.
From a checkout, write `python run.py` for `ece`.

{commands}
`ece-gui [INPUT...]` opens the app on records, an ARFF table or a recipe.

## Output

Results go to standard output, and warnings and progress to standard error. `-o -` prints a table as CSV.

| exit status | meaning |
| --- | --- |
| 0 | The command is done, even if it warned or a value is `?`. |
| 1 | Some of the inputs failed, or `verify` found a difference. |
| 2 | The command was refused, and the message names the cause. |

## Environment variables

| variable | sets |
| --- | --- |
| `ECE_HOME` | one folder for settings, beat edits, caches and downloads |
| `ECE_THREADS` | how many cores one computation uses |
| `ECE_KERNELS` | `compiled` to [compile each kernel](architecture.md#kernels) at its first call |
| `ECE_WEKA` | where `weka.jar` is |
| `ECE_PHYSIONET_URL` | the server of `ece download` |
| `ECE_DEBUG` | with any value, that errors show their tracebacks |
"""
_PAGE_OF = {
    "info": "formats.md",
    "series": "series.md",
    "survey": "survey.md",
    "check": "determinism.md",
    "extract": "batch.md",
    "beats": "beats.md#the-beat-table",
    "rhythm": "rhythm.md",
    "compare": "compare.md",
    "study": "study.md",
    "train": "study.md#training-and-predicting",
    "predict": "study.md#training-and-predicting",
    "run": "compare.md#the-study-file",
    "verify": "tables.md#verifying",
    "update": "tables.md#revisions",
    "report": "app.md#taking-results-away",
    "download": "formats.md#downloading-from-physionet",
}


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _listed(words: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _link(feature: Feature) -> str:
    anchor = re.sub(r"[^\w -]", "", feature.name.lower()).replace(" ", "-")  # as GitHub makes it
    return f"[`{feature.id}`](#{anchor})"


def _unit(unit: str) -> str:
    return "the series' unit" if unit == "series" else unit


def _with_unit(column: Column) -> str:
    is_in_name = column.name.endswith(("_ms", "_ms2", "_hz", "_pct", "_bpm", "_per_min"))
    return f"`{column.name}`" + (f" ({_unit(column.unit)})" if column.unit and not is_in_name else "")


def _columns(feature: Feature, definitions: dict[str, str]) -> list[str]:
    if definitions:
        rows = [[_with_unit(each), definitions[each.name]] for each in feature.columns]
        return [_table(["column", "definition"], rows)]
    names = [_with_unit(each) for each in feature.columns]
    if names == [f"`{feature.id}`"]:
        return []
    if numbered := [name for name in names if re.search(r"_\d+`", name)]:
        names = [*(name for name in names if name not in numbered), f"{numbered[0]} to {numbered[-1]}"]
    return [f"**Column{'s' if names[1:] else ''}.** {_listed(names)}.\n"]


def _setting(name: str, value: object) -> str:
    return f"`{name}={'auto' if value is None else str(value).lower().removesuffix('.0')}`"


def _parameter(parameter: Parameter) -> str:
    others = [f"`{each}`" for each in parameter.choices if each != parameter.default]
    remark = f"or {', '.join(others)}" if others else _unit(parameter.unit)
    remark = remark and f" ({remark})"
    return f"- {_setting(parameter.name, parameter.default)}{remark}. {parameter.meaning}\n"


def _parameters(feature: Feature, earlier: list[Feature]) -> list[str]:
    """Those that an earlier entry has described are left to it, where that saves more than a line."""
    twin = max(earlier, key=lambda other: len({*other.parameters} & {*feature.parameters}), default=None)
    shared = [each for each in feature.parameters if twin and each in twin.parameters]
    shared = shared if len(shared) > 1 else []
    sentences = [
        f"The preset `{preset}` sets {_listed([_setting(*each) for each in values.items()])}."
        for preset, values in feature.presets.items()
    ]
    if twin and shared:
        names = "They" if shared == list(twin.parameters) == list(feature.parameters) else ""
        names = names or _listed([f"`{each.name}`" for each in shared])
        sentences.insert(0, f"{names} are as in {_link(twin)}.")
    own = "".join(_parameter(each) for each in feature.parameters if each not in shared)
    opening = " ".join(["**Parameters.**", *sentences]) + "\n"
    return [opening, *filter(None, [own])] if feature.parameters else []


def _needs(feature: Feature) -> str:
    kinds = _listed([f"`{kind}`" for kind in feature.series], "or")
    of = "" if feature.series == SERIES_KINDS else f" of {kinds}"
    lead = ", and an ECG lead" if feature.needs_ecg else ""
    return f" It needs {feature.least_points} points{of}{lead}." if feature.least_points else ""


def _entry(feature: Feature, piece: Piece, earlier: list[Feature]) -> str:
    definitions = piece.get("columns", {})
    columns = _columns(feature, definitions)
    parts = [
        f"### {feature.name}\n",  # the app's help jumps to a feature's name
        f"`{feature.id}`: {feature.meaning}{_needs(feature)}\n",
        f"![{feature.name}](../resources/screenshots/features/{feature.id}.png)\n",
        *([f"*The picture shows {piece['example']}.*\n"] if "example" in piece else []),
        f"**Formula.** {piece['formula'].strip()}\n",
        *(columns if definitions else []),
        f"**Limits.** {piece['limits'].strip()}\n",
        *([] if definitions else columns),
        *_parameters(feature, earlier),
    ]
    if "elsewhere" in piece:
        parts.append(f"**Elsewhere.** {piece['elsewhere'].strip()}\n")
    if works := works_in(feature.source):
        parts.append(f"**Source{'s' if works[1:] else ''}.** {' '.join(map(full_reference, works))}\n")
    return "\n".join(parts)


def families() -> list[tuple[str, str, dict[str, Piece]]]:
    """The title, the introduction and the pieces by feature id, of each file in entries/."""
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(_ENTRIES.glob("*.toml"))]
    return [(file.pop("title"), file.pop("intro"), file) for file in files]


def features_page() -> str:
    contents, sections = [], []
    described: list[Feature] = []
    for title, intro, pieces in families():
        contents.append([title, ", ".join(_link(FEATURES[name]) for name in pieces)])
        sections.append(f"## {title}\n\n{intro}")
        for name, piece in pieces.items():
            sections.append(_entry(FEATURES[name], piece, described))
            described.append(FEATURES[name])
    top = _FEATURES_TOP.format(
        defaults=_listed([f"`{each.id}`" for each in FEATURES.values() if each.from_papers]),
        contents=_table(["family", "features"], contents),
    )
    return "\n".join([f"{_MADE_BY}\n{top}", *sections])


def commands_page() -> str:
    rows = [[f"[`ece {name}`]({_PAGE_OF[name]})", summary] for name, summary in COMMANDS.items()]
    return f"{_MADE_BY}\n" + _COMMANDS_PAGE.format(commands=_table(["use", "to"], rows))


PAGES = {"features.md": features_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text(page(), encoding="utf-8", newline="\n")
