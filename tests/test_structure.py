"""The architecture: one direction of imports, no private names across modules, small folders."""

import ast
import logging
from collections import Counter
from importlib import import_module
from pathlib import Path

from importlinter.cli import lint_imports

ROOT = Path(__file__).parents[1]
TREES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "pynma").rglob("*.py")}
# openpyxl and argparse have no public way to these.
THEIRS = {"_cells", "_charts", "_style", "_worksheet_path", "_actions"}
THEIRS |= {"_replace", "_exit"}  # public, despite their spelling


def test_imports_run_one_way(monkeypatch):
    # The linter turns off every logger that exists, and this turns pynma's on again afterwards.
    monkeypatch.setattr(logging.getLogger("pynma"), "disabled", False)
    assert lint_imports(str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_no_module_uses_anothers_private_names():
    def private(name):
        return name.startswith("_") and not name.endswith("__") and name not in THEIRS

    trespasses = []
    for path, tree in TREES.items():
        nodes = list(ast.walk(tree))
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {
            n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
        }
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        used = {n.attr for n in nodes if isinstance(n, ast.Attribute)}
        used |= {a.name for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names}
        trespasses += [f"{path.name}: {name}" for name in used - own if private(name)]
    assert trespasses == []


def test_a_class_name_has_one_meaning():
    names = Counter(
        n.name for tree in TREES.values() for n in tree.body if isinstance(n, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_crowded():
    assert max(Counter(path.parent for path in TREES if path.name != "__init__.py").values()) <= 20


def test_every_benchmark_still_imports():
    modules = [import_module(f"benchmarks.{p.stem}") for p in (ROOT / "benchmarks").glob("*.py")]
    assert [module.__name__ for module in modules if not module.__doc__] == []
