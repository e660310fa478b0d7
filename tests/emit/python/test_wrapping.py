"""Long lines break without changing the code, and show its nesting."""

import ast

from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.emit.python.wrapping import WIDTH, wrap

FORMS = ["{} + {}", "{} * ({} - 1)", "np.where(x < 1, {}, {})", "[{}, {}]", "({} if flag else {})", "({}) / ({})**2"]
CODE = st.recursive(
    st.sampled_from(["conductivity_half[1:-1]", "temperature[2:, None]", '"a (text, + b" "# and more ["']),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=30,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(["y[1:-1] = {}", "return {}", "f({}, out=y)", "y += {}"]), CODE)
def test_wrapped_code_is_the_same_code_and_fits(statement, code):
    source = f"def f():\n    {statement.format(code)}\n"
    assert ast.dump(ast.parse(wrap(source))) == ast.dump(ast.parse(source))
    assert max(map(len, wrap(source).splitlines())) <= WIDTH


def test_a_line_is_indented_by_the_brackets_around_it():
    inner = " + ".join(f"weight_{k} * temperature[{k}]" for k in range(8))
    lines = wrap(f"y = scale * (first * ({inner}) - second * ({inner}))\n").splitlines()
    depth = 0
    for line in lines:
        code = line.lstrip()
        assert len(line) - len(code) == 4 * (depth - code.startswith(")"))
        depth += code.count("(") - code.count(")")
    assert lines[:2] == ["y = scale * (", "    first * ("]


def test_a_long_equation_in_a_comment_breaks_before_a_sign():
    equation = " + ".join(f"(u[i+{k}] - u[i])/Δx" for k in range(12)) + " = 0"
    first, *others = wrap(f"    # {equation}\n").splitlines()
    assert others and all(line.startswith("    #     + (") and len(line) <= WIDTH for line in others)
    assert " ".join(line.lstrip(" #") for line in (first, *others)) == equation
