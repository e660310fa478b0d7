"""Imports point one way, and the package starts light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import fdgen

PACKAGE = Path(fdgen.__file__).parent
# A layer may import from itself and from those before it. All else is the facade, which may import anything.
LAYERS = "errors files runtime problem symbolic discretise analyse plan emit run explain marking".split()  # noqa: SIM905


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
        names = (
            [node.module]
            if isinstance(node, ast.ImportFrom)
            else [a.name for a in getattr(node, "names", []) if isinstance(node, ast.Import)]
        )
        yield from ([*name.split("."), "the facade"][1] for name in names if name.split(".")[0] == "fdgen")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_to_earlier_stages(layer):
    paths = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    assert paths
    assert [(path.name, other) for path in paths for other in imported_layers(path) if other not in allowed] == []


def test_importing_loads_nothing_heavy():
    script = "import sys, fdgen; print(sorted({'sympy', 'numpy', 'scipy', 'jinja2', 'rich'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"


def test_every_public_name_is_there():
    assert all(getattr(fdgen, name).__doc__ for name in fdgen.__all__)
