"""Features of other packages, installed as pip would leave them."""

import os
import subprocess
import sys

import pytest

from ece_core.features.catalogue import FEATURES
from ece_core.features.evaluate import evaluate
from ece_core.features.plugins import load_plugins
from tests.measures.windows import intervals

SPAN = """
from ece_core.plugin import Column, feature

@feature(id="span", name="Span", meaning="The largest value less the smallest.", source="none",
         columns=(Column("span", "Span", "series"),), least_points=2)
def span(series):
    return {"span": series.values.max() - series.values.min()}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def write(**modules):
        (info := tmp_path / "extras-1.0.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extras\nVersion: 1.0\n")
        points = "".join(f"{name} = ece_{name}\n" for name in modules)
        (info / "entry_points.txt").write_text(f"[ece.features]\n{points}")
        for name, text in modules.items():
            (tmp_path / f"ece_{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return load_plugins(list(FEATURES.values()))

    yield write
    for path in tmp_path.glob("ece_*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("import a_missing_library", "No module named 'a_missing_library'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "declares no feature"),
        (SPAN.replace('id="span"', 'id="d2"'), "a feature 'd2' already"),
        (SPAN.replace('Column("span"', 'Column("class"'), "a column 'class' already"),
        (SPAN.replace('Column("span"', 'Column("it\'s"'), "must be named in"),
        (SPAN.replace('(Column("span", "Span", "series"),)', '("span",)'), "one Column or more"),
    ],
)
def test_a_broken_plugin_is_named_and_skipped(install, text, cause):
    features, (failure,) = install(broken=text, good=SPAN)
    assert [item.id for item in features] == ["span"]
    assert failure.startswith("The plug-in broken (ece_broken) is skipped: ")
    assert cause in failure


def test_a_plugin_that_fails_costs_only_its_own_value(install):
    (item,), _ = install(faulty=SPAN.replace("    return", "    series.values[:] = 0\n    1 / 0\n    return"))
    series = intervals([0.8, 0.9])
    assert "The plug-in faulty failed: ZeroDivisionError" in evaluate(item, series, {}).reasons["span"]
    assert series.values.tolist() == [0.8, 0.9]


def test_the_command_line_computes_a_plugins_feature(install, tmp_path):
    install(good=f"print('hello')\n{SPAN}", broken="1 / 0")
    (tmp_path / "x.txt").write_text("1\n8\n3\n")
    arguments = [
        "extract",
        str(tmp_path / "x.txt"),
        "--kind",
        "generic",
        "--points",
        "all",
        "--features",
        "span",
    ]
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "ece_core", *arguments, "-o", "-"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True, check=True
    )
    header, row = (line.split(",") for line in done.stdout.splitlines())
    assert float(row[header.index("span")]) == 7
    assert "The plug-in broken" in done.stderr


@pytest.mark.parametrize("returned", ["1.0", "{'spam': 1.0}", "None"])
def test_a_plugin_is_told_what_to_return(install, returned):
    (item,), _ = install(faulty=SPAN.replace("    return", f"    return {returned}\n    return"))
    assert "must return a dict by column" in evaluate(item, intervals([0.8, 0.9]), {}).reasons["span"]
