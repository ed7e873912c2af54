"""The manual's commands run, its links lead somewhere, its reference is current, and its site builds."""

import ast
import doctest
import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from ece_core import plugin
from ece_core.features.catalogue import FEATURES
from tests.test_promises import current_surface

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SECTIONS = runpy.run_path(str(ROOT / "docs" / "site_hooks.py"))["sections"]()
PUBLIC = (ROOT / "tests/fixtures/public-surface.txt").read_text(encoding="utf-8").split()


def commands_in(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [
        shlex.split(line.replace("python run.py extract", "ece extract"), comments=True)[1:]
        for line in lines
        if line.startswith(("ece ", "python run.py extract"))
    ]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if commands_in(page)], ids=name_of)
def test_the_commands_run(page, ece, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    for words in commands_in(page):
        if "--weka" in words:
            request.getfixturevalue("weka")
        for index, word in enumerate(words):
            if word.startswith("data/"):
                words[index] = request.getfixturevalue("data") / word.removeprefix("data/")
            elif word.startswith("examples/"):
                words[index] = ROOT / word
        result = ece(*words)
        assert result.status == 0, f"{words}: {result.err}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "docs" / "make_reference.py"))


def test_the_reference_pages_are_current(reference):
    for name, make in reference["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == make(), "run docs/make_reference.py"


def test_each_feature_has_one_entry_with_a_picture_a_formula_and_limits(reference):
    pieces = [each for _, _, family in reference["families"]() for each in family.items()]
    assert sorted(name for name, _ in pieces) == sorted(FEATURES), "each needs one piece in docs/entries"
    for name, piece in pieces:
        assert piece["formula"].strip() and piece["limits"].strip(), name
        assert set(piece) <= {"formula", "limits", "columns", "example", "elsewhere"}, name
    pictures = {path.stem for path in (ROOT / "resources/screenshots/features").iterdir()}
    assert pictures == set(FEATURES), "run docs/make_pictures.py"


def test_the_pages_to_read_through_have_under_10000_words():
    pages = [ROOT / "docs" / name for name in ("index.md", *SECTIONS["Start"], *SECTIONS["How to"])]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in pages) < 10_000


def test_the_site_builds_with_every_page_and_loads_only_its_own_files(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    for source in (ROOT / "docs").rglob("*.md"):
        page = tmp_path / source.relative_to(ROOT / "docs").with_suffix(".html")
        html = page.read_text(encoding="utf-8")
        loaded = re.findall(r'<(?:img|script|link)\b[^>]*?\b(?:src|href)="([^"]*)"', html)
        assert loaded
        assert [name for name in loaded if not (page.parent / name).is_file()] == [], source.name
        assert "| ---" not in html and "```" not in html, f"{source.name} shows raw Markdown"
    assert "Cliff" in (tmp_path / "search/main.js").read_text(encoding="utf-8"), "the search holds its index"
    for style in tmp_path.rglob("*.css"):
        assert not re.search(r"""(url\(|@import )["']?(https?:)?//""", style.read_text(encoding="utf-8"))


def code_of(example):
    text = example.read_text(encoding="utf-8")
    if example.suffix == ".py":
        return text
    if example.suffix == ".md":
        return "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    return "\n".join(
        "".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"
    )


def our_names_in(code):
    """The full names of all that the code imports from us, or reaches from there by a dot."""
    tree, imported = ast.parse(code), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {each.asname or each.name: module + each.name for each in node.names}
    names = set(imported.values())
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            if first in imported and re.fullmatch(r"[\w.]+", rest):
                names.add(f"{imported[first]}.{rest}")
    return {name for name in names if name.startswith(("ece_", "benchmarks", "training", "tests"))}


def test_internal_names_are_seen_however_they_are_reached():
    code = "import ece_core as e; from ece_core import measures; from ece_core.cli import main"
    found = our_names_in(f"{code}; e.learn, measures.wolf")
    assert found > {"ece_core.learn", "ece_core.measures.wolf", "ece_core.cli.main"}


@pytest.mark.parametrize(
    "example", [*sorted(ROOT.glob("examples/*.*py*")), ROOT / "docs/python.md"], ids=name_of
)
def test_the_examples_use_public_names_only(example):
    assert our_names_in(code_of(example)) <= {*PUBLIC, "ece_core", "ece_core.measures", "ece_core.plugin"}


@pytest.mark.parametrize("name", sorted({*plugin.__all__} - {"Undefined"}))
def test_what_a_plug_in_uses_has_an_example_that_runs(name):
    (example,) = doctest.DocTestFinder(recurse=False).find(getattr(plugin, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_the_options_that_the_manual_names_exist():
    known = {*" ".join(current_surface()).split(), "--help"}
    for name in (*SECTIONS["How to"], *SECTIONS["Reference"]):
        text = (ROOT / "docs" / name).read_text(encoding="utf-8")
        quoted = " ".join(re.findall(r"`--.*?`|^ece .*|^    --.*", text, re.MULTILINE))
        assert set(re.findall(r"--[a-z][\w-]*", quoted)) <= known, name


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_notebook_runs(capsys):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    names = {}
    exec(code_of(ROOT / "examples/tour.ipynb"), names)
    plt.close("all")
    raw, cleaned = map(float, re.findall(r"RMSSD (\d+)", capsys.readouterr().out))
    assert raw > 2 * cleaned
    assert names["result"].p_adjusted.min() < 0.05
