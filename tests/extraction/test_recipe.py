"""Recipes, and the ways from the window to the command and back."""

import shlex
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ece_core.determinism.check import check_determinism
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.export import export_csv
from ece_core.extraction.provenance.origin import recipe_of_table, row_origin
from ece_core.extraction.recipes.command import extract_command
from ece_core.extraction.recipes.recipe import Recipe, load_recipe, save_recipe
from ece_core.extraction.rows import determinism_entry, make_row, table_layout
from ece_core.extraction.running.held import rows_of_same_window
from ece_core.features.evaluate import evaluate
from ece_core.records.model import Hints
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support.errors import EceError
from ece_core.tables.reading import read_table
from ece_core.tables.writing import append_rows
from tests.extraction.cohorts import QUICK, printed_rows, write_record

RECIPES = [
    Recipe(label='-it\'s "$HOME" `x` %PATH% é\\'),
    Recipe(
        Selection(lead=0, start="2s", points="5s", dim=3, delay="auto", baseline_filter=True),
        features=("apen", "ctm", "d2"),
        parameters={"apen": {"m": 3, "self_matches": False}, "ctm": {"r": 0.25}, "d2": {"theiler": None}},
        ids=True,
    ),
    Recipe(Selection("rr", annotator="atr", start="7.3s", points="2min"), features=("sfi", "pe")),
    Recipe(
        Selection("rr", points="all", preset="ece2007"),
        features=("apen",),
        parameters={"apen": {"m": 2}},  # the default, but not the preset's
        check=CheckSettings(surrogates=5, seed=2, max_dim=4),
    ),
]


def add_as_the_window_does(source, recipe, path):
    series = select(open_record(source, recipe.hints), recipe.selection)
    chosen = recipe.features_for(series.kind, series.is_ecg)
    outcomes = {feature.id: evaluate(feature, series, parameters) for feature, parameters in chosen}
    entry = recipe.check and determinism_entry(check_determinism(series, recipe.check))
    row = make_row(series, outcomes, recipe.label, entry)
    append_rows(path, table_layout(recipe, series.kind, series.is_ecg), [row])
    return row


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return str(write_record(tmp_path_factory.mktemp("a b") / "it's é", "r", 3, seconds=200))


@pytest.mark.parametrize("recipe", RECIPES)
def test_window_command_recipe_and_origin_all_give_the_same_row(ece, source, tmp_path, recipe):
    window, command, by_recipe, returned = (tmp_path / f"{name} 1.arff" for name in "abcd")
    row = add_as_the_window_does(source, recipe, window)
    assert ece(*shlex.split(extract_command(source, recipe, command, "posix"))[1:]).status == 0
    save_recipe(recipe, tmp_path / "r.toml")
    assert load_recipe(tmp_path / "r.toml") == recipe
    assert ece("extract", source, "--recipe", tmp_path / "r.toml", "-o", by_recipe).status == 0
    table = read_table(window)
    add_as_the_window_does(*row_origin(table, table.rows[0]), returned)
    assert window.read_bytes() == command.read_bytes() == by_recipe.read_bytes() == returned.read_bytes()
    assert rows_of_same_window(table, row) == [0]


def test_hints_go_with_the_row(ece, tmp_path):
    np.savetxt(tmp_path / "bare.txt", np.random.default_rng(0).normal(0, 300, 1500))
    recipe = Recipe(hints=Hints("signal", 250.0, "uV"), features=("ctm",))
    add_as_the_window_does(tmp_path / "bare.txt", recipe, tmp_path / "a.csv")
    table = read_table(tmp_path / "a.csv")
    line = extract_command(*row_origin(table, table.rows[0]), shell="posix")
    assert ece(*shlex.split(line)[1:]).out == (tmp_path / "a.csv").read_text()


def test_a_table_gives_the_recipe_for_more_of_its_rows(source, tmp_path):
    add_as_the_window_does(source, RECIPES[1], tmp_path / "t.arff")
    table = read_table(tmp_path / "t.arff")
    other = add_as_the_window_does(source, recipe_of_table(table), tmp_path / "t.arff")
    assert read_table(tmp_path / "t.arff").cells("start") == [200, 0]
    assert rows_of_same_window(table, other) == []
    assert recipe_of_table(replace(table, settings=None)).features == RECIPES[1].features


def test_an_exported_table_is_the_csv_file_that_the_command_writes(ece, source, tmp_path):
    for name in ("t.arff", "direct.csv"):
        ece(
            "extract",
            source,
            "--features",
            "d2,ctm",
            "--points",
            "50",
            "--step",
            "1min",
            "-o",
            tmp_path / name,
        )
    export_csv(read_table(tmp_path / "t.arff"), tmp_path / "exported.csv")
    for end in ("csv", "csv.json"):
        assert (tmp_path / f"exported.{end}").read_bytes() == (tmp_path / f"direct.{end}").read_bytes()


def test_the_row_records_who_decided():
    series = select(open_record("example:henon"), Selection())
    check = check_determinism(series, CheckSettings(surrogates=19))
    entries = [determinism_entry(check, verdict) for verdict in (None, "deterministic", "periodic")]
    assert [(entry["verdict"], entry["proposed"], entry["decision"]) for entry in entries] == [
        ("deterministic", "deterministic", "proposed"),
        ("deterministic", "deterministic", "confirmed"),
        ("periodic", "deterministic", "overruled"),
    ]


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_real_shell_splits_the_line_as_it_was_meant(source):
    line = extract_command(source, RECIPES[0], shell="posix")
    echo = """ece() { printf '%s\\0' "$@"; }"""
    printed = subprocess.run(["sh", "-c", f"{echo}; {line}"], capture_output=True, check=True).stdout
    assert printed.decode().split("\0")[:-1] == ["extract", source, f"--label={RECIPES[0].label}", "-o", "-"]


@pytest.mark.parametrize(
    ("label", "quoted"),
    [
        ("normal", "normal"),
        ("a b&c|d", '"a b&c|d"'),
        ('say "a&b"', '"say ""a&b"""'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ('a\\"b', '"a\\\\""b"'),
        ("%PATH%", '^%"PATH"^%'),
    ],
)
def test_quoting_for_windows(label, quoted):
    line = extract_command("C:\\ecg\\100.hea", Recipe(label=label), shell="windows")
    assert line == f"ece extract C:\\ecg\\100.hea --label {quoted} -o -"


def test_options_win_over_the_recipe(ece, source, tmp_path):
    path = tmp_path / "r.toml"
    ece(
        "extract",
        source,
        *QUICK,
        "--points",
        "300",
        "--label-from",
        "folder",
        "--save-recipe",
        path,
        "-o",
        "-",
    )
    (row,) = printed_rows(ece("extract", source, "--recipe", path, "--start", "5", "--label", "x", "-o", "-"))
    assert (row["start"], row["points"], row["class"], "d2" in row) == ("5", "300", "x", False)


def test_a_label_file_moves_with_its_recipe(tmp_path):
    (tmp_path / "old").mkdir()
    save_recipe(Recipe(label_from=str(tmp_path / "old/folder")), tmp_path / "old/r.toml")
    (tmp_path / "old").rename(tmp_path / "new")
    assert load_recipe(tmp_path / "new/r.toml").label_from == str(tmp_path / "new/folder")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step = 5", "must begin with the line: format = 1"),
        ("format = 2", "of format 2"),
        ("format = 1\nstep = 5min", "not valid TOML.*line 2"),
        ("format = 1\nfeature = ['d2']", "did you mean features"),
        ("format = 1\nfeatures = 'd2'", "features must be a list"),
        ("format = 1\nfeatures = ['apne']", "did you mean apen"),
        ("format = 1\nids = 'no'", "ids must be true or false"),
        ("format = 1\n[selection]\npoint = 5", "did you mean points"),
        ("format = 1\n[selection]\ndim = 0", "The dimension d must be"),
        ("format = 1\n[parameters]\napen = 2", r"apen must be a \[section\]"),
        ("format = 1\n[parameters.apen]\nm = [2]", "apen.m must be"),
        ("format = 1\n[hints]\nunits = 'mv2'", "mV"),
        ("format = 1\n[check]\nsurogates = 5", "did you mean surrogates"),
    ],
)
def test_a_slip_in_a_recipe_is_named(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(EceError, match=message):
        load_recipe(tmp_path / "r.toml")
