"""The docs' examples run, the reference is whole, and imports point one way."""

import ast
import doctest
import importlib
import re
from pathlib import Path

import pytest

import slaptorch as st

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)
LAYERS = [
    "runtime",
    "model",
    "io",
    "engine",
    "scoring",
    "ranking",
    "search",
    "reslotting",
    "studies",
    "report",
    "cli",
    "__main__",
]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(EXAMPLE.findall(page.read_text())), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("module", ["io.arrays", "ranking.metrics", "ranking.losses", "scoring.qap.matrices"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"slaptorch.{module}"))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("package", [st, st.ranking, st.report], ids=lambda package: package.__name__)
def test_every_public_name_exists_and_is_in_the_reference(package):
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert re.search(rf"`(slaptorch\.)?{name}\b", reference), name


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "checkpoints" / "README.md"]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_imports_point_one_way():
    # These two only give public names a home, and load them on first use.
    facades = {ROOT / "slaptorch" / "__init__.py", ROOT / "slaptorch" / "ranking" / "__init__.py"}
    for path in set((ROOT / "slaptorch").rglob("*.py")) - facades:
        own = LAYERS.index(path.relative_to(ROOT / "slaptorch").parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, part, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                    if top == "slaptorch" and part in LAYERS:
                        assert LAYERS.index(part) <= own, f"{path} imports {part}"
                    assert top != "torch" or own >= LAYERS.index("scoring"), path
                    assert top != "matplotlib" or LAYERS[own] == "report", path
                    assert top != "lightning" or LAYERS[own] == "ranking", path
