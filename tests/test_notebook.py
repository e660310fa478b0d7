"""The notebook runs from top to bottom, and each cell's value displays as Jupyter would show it."""

import ast
import json
import math
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parent.parent / "examples" / "tour.ipynb"
CELLS = [cell for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]


def displayed(cell, namespace):
    """Run a cell, and give every form of its last expression."""
    body = ast.parse("".join(cell["source"]))
    last = ast.Expression(body.body.pop().value)
    exec(compile(body, NOTEBOOK.name, "exec"), namespace)
    value = eval(compile(last, NOTEBOOK.name, "eval"), namespace)
    methods = {kind: getattr(value, f"_repr_{kind}_", None) for kind in ("html", "markdown", "latex")}
    return {"text": repr(value)} | {kind: method() for kind, method in methods.items() if method}


def test_the_tour(capsys):
    pytest.importorskip("matplotlib").use("agg")
    pyplot, namespace = pytest.importorskip("matplotlib.pyplot"), {}
    pyplot.close("all")
    problem, report, _, tip, condition, study, _ = [displayed(cell, namespace) for cell in CELLS]
    printed, pictures = capsys.readouterr().out, len(pyplot.get_fignums())
    pyplot.close("all")
    assert "<math" in problem["html"]
    assert "7.7957" in (report.get("html") or report["markdown"])
    assert "lost factor of 2" in printed
    assert float(tip["text"]) == pytest.approx(30 / (3 * math.cosh(3) + math.sinh(3)))
    assert r"\leq" in condition["latex"]
    assert study["text"].endswith("Verified.")
    assert pictures == 3


def test_no_output_is_stored():
    assert all(cell["outputs"] == [] and cell["execution_count"] is None for cell in CELLS)
