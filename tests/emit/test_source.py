"""The emitted text: names, length, and what a user's text can do to it."""

import ast
import re
import runpy

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen
from fdgen.emit.python.names import Names
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.wrapping import WIDTH, wrap


def fin(m="m", field="Y", **options):
    conditions = [f"{field}(0) = 10", f"-{field}'(1) = {field}(1)"]
    return fdgen.Problem(f"{field}'' = {m} * {field}", conditions, {"x": (0, 1)}, parameters={m: 1}, **options)


def test_the_fin_shows_its_rows_early_and_stands_alone(tmp_path):
    scheme = fdgen.derive(fin())
    module = runpy.run_path(str(scheme.generate(tmp_path / "fin.py")))
    assert any("rows[-1] = " in line for line in scheme.source().splitlines()[:120])
    assert module["solve"](n=4)["Y"][-1] == pytest.approx(3.70066490676)
    with pytest.raises(module["InputError"], match="does not fit"):
        module["solve"](dx=0.3)


def test_generate_keeps_a_file_that_it_did_not_write(tmp_path):
    scheme, path = fdgen.derive(fin()), tmp_path / "mine.py"
    path.write_text("print('my work')")
    with pytest.raises(fdgen.InputError, match="not written by fdgen"):
        scheme.generate(path)
    assert path.read_text() == "print('my work')"
    scheme.generate(path, force=True)
    assert scheme.generate(path).read_text(encoding="utf-8") == scheme.source()


@pytest.mark.parametrize(
    "name", ["np", "rows", "bands", "axes", "values", "dx", "nx", "lambda", "Array", "refine", "N", "i"]
)
def test_a_users_name_never_collides(name):
    for problem, field in ((fin(m=name), "Y"), (fin(field=name), name)):
        assert fdgen.solve(problem, n=4)[field][-1] == pytest.approx(3.70066490676)
    conditions = ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1"]
    bar = fdgen.Problem(f"u_t = {name} * u_xx", conditions, {"x": (0, 1), "t": (0, 0.1)}, parameters={name: 1})
    assert fdgen.solve(bar, n=2, dt=0.1, time="ftcs")["u"][1, 1] == pytest.approx(0.2)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.lists(
        st.sampled_from(['"""', "\\", "\n", "\r", "\0", '"', "{{", "\\N", "x" * 107, "_name0_", "é", " "]), max_size=6
    )
)
def test_a_title_stays_in_the_docstring(pieces):
    titled, plain = (ast.parse(fdgen.derive(fin(title=title)).source()) for title in ("".join(pieces), "Fin"))
    assert list(map(ast.dump, titled.body[1:])) == list(map(ast.dump, plain.body[1:]))


a, b = sp.symbols("a b")
EXPRESSIONS = st.recursive(
    st.sampled_from([a, b, sp.Rational(-2, 3), sp.Rational(1, 10), sp.Integer(3), sp.pi]),
    lambda inner: st.builds(
        lambda join, left, right: join(left, right),
        st.sampled_from(
            [sp.Add, sp.Mul, lambda p, q: p - q, lambda p, q: p / (1 + q**2), lambda p, q: (2 + p**2) ** sp.sin(q),
             lambda p, q: -(p**2) * q, lambda p, q: sp.Piecewise((p, a < b), (q, True))]
        ),
        inner,
        inner,
    ),
    max_leaves=12,
)  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=100)
@given(EXPRESSIONS)
def test_printed_code_has_the_expressions_value(expr):
    names = Names(["a", "b"])
    lines = Printer(names, arrays=[a]).assignments([("found", expr), ("again", 2 * expr + sp.exp(expr / 1000))])
    given = ["import numpy as np", f"{names['a']} = np.float64(0.7)", f"{names['b']} = np.float64(1.3)"]
    namespace = {}
    exec(wrap(names.settle("\n".join(given + lines))), namespace)
    assert namespace["found"] == pytest.approx(float(expr.subs({a: 0.7, b: 1.3})), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", ["k", "max"])
def test_a_module_may_not_use_a_name_that_it_does_not_define(name):
    names = Names([name])
    with pytest.raises(fdgen.InputError, match=f"would use {name}, np without defining"):
        names.settle(f"def rows(u):\n    return np.sin({names[name]} * len(u))\n")


def test_long_lines_are_broken_without_changing_the_code():
    line = "    first[0] = second[0] = " + " + ".join(f"np.exp(x[{k}:-1] - 2) * (y - {k})" for k in range(12))
    source = f"def f():\n{line}\n"
    assert max(map(len, wrap(source).splitlines())) <= WIDTH
    assert ast.dump(ast.parse(wrap(source))) == ast.dump(ast.parse(source))
    assert re.search(r"^ +\+ np\.exp", wrap(source), re.MULTILINE)


@pytest.mark.parametrize("line", ["if {}:", "while {}:", "x = {}", "f({})"])
@pytest.mark.parametrize("terms", [3, 30])
def test_a_comment_that_does_not_fit_goes_above_its_line(line, terms):
    comment = "# " + "why (and how), " * 7
    code = line.format(" + ".join(['g("  # a")'] * terms))
    source = f"{code}  {comment}\n" + "    pass\n" * code.endswith(":")
    assert wrap(source).splitlines()[0] == comment
    assert max(map(len, wrap(source).splitlines())) <= WIDTH
    assert ast.dump(ast.parse(wrap(source))) == ast.dump(ast.parse(source))
