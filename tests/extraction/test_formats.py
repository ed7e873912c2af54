"""Files of format 1, which every later release must open. Never make these fixtures anew; add others."""

import re
import shutil
from pathlib import Path

import pytest

from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.export import as_in_csv
from ece_core.extraction.provenance.origin import row_origin
from ece_core.extraction.recipes.recipe import Recipe, load_recipe
from ece_core.series.selection import Selection
from ece_core.tables.reading import read_table

FIXTURES = Path(__file__).parents[1] / "fixtures"
FEATURES = ("ctm", "pe", "hurst")


@pytest.mark.parametrize("name", ["table-1.arff", "table-1.csv"])
def test_a_table_opens_whole_and_takes_more_rows(ece, tmp_path, name):
    for path in FIXTURES.glob("table-1.*"):
        shutil.copy(path, tmp_path)
    table = read_table(tmp_path / name)
    full = as_in_csv(table)
    assert full.rows == read_table(FIXTURES / "table-1.csv").rows
    assert full.cells("class") == ["it's {odd}, 100%", "=AF", None]
    assert full.cells("start") == [0, 100, 200]
    assert full.cells("hurst") == [None] * 3
    assert all(0 < value < 1 for value in full.cells("pe"))
    assert all("too short" in row.provenance["reasons"]["hurst"] for row in table.rows)

    origins = [row_origin(table, row) for row in table.rows]
    assert [origin.source for origin in origins] == ["example:sinus", "example:af", "example:ectopic"]
    recipe = origins[2].recipe
    assert (recipe.features, recipe.parameters["pe"]["order"], recipe.check.surrogates) == (FEATURES, 3, 19)
    assert (recipe.selection.series, recipe.selection.start, recipe.selection.points) == ("rr", 200, 80)

    options = ("--series", "rr", "--points", "80", "--features", "ctm,pe,hurst", "--set", "pe.order=3")
    assert ece("extract", "example:sinus", *options, "--start", "7", "-o", tmp_path / name).status == 0
    assert read_table(tmp_path / name).rows[:3] == table.rows


def test_a_row_without_its_first_point_opens_whole():
    table = read_table(FIXTURES / "uncounted-1.arff")
    full = as_in_csv(table)
    assert (full.cells("start"), full.cells("points"), full.cells("class")) == ([None], [200], ["ectopic"])
    assert full.cells("quality_removed_pct") == [pytest.approx(28.6847, abs=1e-4)]
    selection = row_origin(table, table.rows[0]).recipe.selection
    assert (selection.series, selection.start, selection.points) == ("nn", "60s", 200)


def test_a_recipe_opens_whole():
    assert load_recipe(FIXTURES / "recipe-1.toml") == Recipe(
        Selection("nn", lead=0, annotator="atr", start="10s", points="5min", dim=3, delay="auto"),
        features=FEATURES,
        parameters={"pe": {"order": 3}, "ctm": {"r": None}},
        step="150s",
        label_from="rhythm",
        keep_mixed=True,
        ids=True,
        check=CheckSettings(surrogates=19, seed=7, surrogate_kind="iaaft"),
    )


def test_the_manuals_recipe_opens(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/batch.md").read_text("utf-8")
    (tmp_path / "r.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    recipe = load_recipe(tmp_path / "r.toml")
    assert (recipe.label_from, recipe.hints.units) == (str(tmp_path / "classes.csv"), "ms")
