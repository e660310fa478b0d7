"""Problem files as people save them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.discretise.keywords import KEYWORDS
from fdgen.errors import InputError
from fdgen.problem.toml.file import KEYS, load

FIN = """\
title = "Ailette à 20 °C"
equations = "Y'' = m^2 Y"
conditions = [
    "Y(0) = 10",
    "-Y'(L) = Y(L)",
]
domain = { x = [0, "L"] }
parameters = { m = -0.5, L = 1 }

[method]
order = 4

[run]
n = 8
params = { L = 0.25 }
"""


def loaded(folder, content):
    path = folder / "fin.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path)


def changed(*pairs):
    text = FIN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


SAME = {
    **{name: FIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": changed("\n", "\r\n"),
    "cr": changed("\n", "\r"),
    "typographic-cp1252": changed("''", "’’", "-Y", "–Y", " = m", "\u00a0= m").encode("cp1252"),
    "typographic": changed("''", "″", "-", "−", " = ", "\u00a0=\u00a0"),
    "curly-quotes": changed('"Y(0) = 10"', "“Y(0) = 10”"),
    "capitals": changed("equations", "Equations", "[run]", "[RUN]", "n = 8", "N = 8", "order", "Order"),
    "quoted-numbers": changed("-0.5", '"-0.5"', "= 8", '= "8"', "= 4", "= '4'", "0.25", '" 0.25"', "[0,", '["0",'),
    "fractions": changed("-0.5", "-1/2", "0.25", '"1/4"'),
    "bare-points": changed("-0.5", "-.5", "L = 1 ", "L = 1. ", "= 8", "= 8.0"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_problem_however_it_was_saved(tmp_path, content):
    want, got = loaded(tmp_path, FIN), loaded(tmp_path, content)
    assert got.problem._model == want.problem._model
    assert repr((got.method, got.run)) == "({'order': 4}, {'n': 8, 'params': {'L': 0.25}})"


def test_another_code_page_is_not_read_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        loaded(tmp_path, changed("Ailette à 20 °C", "Ребро").encode("cp1251"))


def test_a_greek_key_needs_no_quotes(tmp_path):
    found = loaded(tmp_path, changed("m^2", "μ^2", "{ m", "{ μ"))
    assert [symbol.name for symbol in found.problem._model.parameters] == ["mu", "L"]


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("-0.5", "-0,5", 8, "decimal comma"),
        ("-0.5", '"-0,5"', 8, "decimal comma"),
        ("= 10", "= 10,5", 4, "decimal comma"),
        ("n = 8", "t_eval = [0,1, 0,2]", 14, "decimal comma"),
        ('[0, "L"]', "[0,1,5]", 7, "decimal"),
        ("n = 8", "n = 1,000", 14, r"write 1000, or 1\.000"),
        ("n = 8", "n = 1,000,000", 14, r"write 1000000\."),
        ("m^2", r"\theta", 2, "backslash"),
        ("= 10", r"= \beta", 4, "backslash"),
        ("-0.5", "true", 8, "parameter m: It must be a number"),
        ('"Ailette à 20 °C"', "3", 1, "title: It must be text"),
        ('{ x = [0, "L"] }', "[0, 1]", 7, "domain: It must be a table"),
        ("n = 8", "n = 8.5", 14, "whole number"),
        ("n = 8", 'dx = "small"', 14, "not a number"),
        ("equations", "equation", 2, "Did you mean 'equations'"),
        ("n = 8", "order = 2", 14, r"belongs under \[method\]"),
        ("n = 8", "n = 8\nN = 4", 14, "twice"),
        ('m^2 Y"', "m^2 Y", 2, "not valid TOML"),
        ('"L"]', "L]", 7, "double quotes"),
        ("m^2 Y", "m^2 (Y", 2, "never closed"),
        ("Y'(L)", "Y'(2L)", 5, "outside the domain"),
        ("n = 8", "n = " + "[" * 5000, 14, "limit"),
        ("n = 8", "a." * 5000 + "a = 1", 14, "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_names_the_file_the_line_and_the_cause(tmp_path, old, new, line, says):
    with pytest.raises(InputError, match=rf"fin\.toml, line {line}: .*{says}"):
        loaded(tmp_path, changed(old, new))


def test_files_that_hold_no_problem(tmp_path):
    for content, says in [(b"", "'equations' is missing"), (b"\x81\x8d", "not text"), (b"#" * 2_000_000, "limit")]:
        with pytest.raises(InputError, match=says):
            loaded(tmp_path, content)
    for path in (tmp_path, tmp_path / "absent.toml"):
        with pytest.raises(InputError, match="Cannot read"):
            load(path)


def test_the_method_table_takes_every_keyword_of_derive():
    assert set(KEYS["method"]) == set(KEYWORDS)


VALUES = [
    "1",
    "-1.5",
    "nan",
    "true",
    '""',
    '"x"',
    '"1/0"',
    "[]",
    "[1, 2]",
    '[["a"], 1]',
    "{}",
    "{ x = 1 }",
    "1979-05-27",
]
VALUES += ["{ Y = [] }", '{ "" = "" }', "{ x = [true, {}] }", "[{ a = 1 }]", "9" * 400]
SETTINGS = st.tuples(st.sampled_from([key for keys in KEYS.values() for key in keys]), st.sampled_from(VALUES))


def with_setting(setting):
    key, value = setting
    kept = [
        line for line in FIN.replace("\n    ", "").replace(",\n]", "]").split("\n") if not line.startswith(f"{key} =")
    ]
    kept.insert(0 if key in KEYS[""] else kept.index("[run]") + (key in KEYS["run"]), f"{key} = {value}")
    return "\n".join(kept).encode()


def spliced(start, length, insert):
    return FIN.encode()[:start] + insert + FIN.encode()[start + length :]


SPLICED = st.builds(
    spliced, st.integers(0, len(FIN)), st.integers(0, 9), st.binary(max_size=4) | st.text(max_size=4).map(str.encode)
)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@given(st.binary(max_size=30) | SPLICED | SETTINGS.map(with_setting))
@settings(max_examples=300, derandomize=True, deadline=None)
def test_any_file_gives_a_problem_or_an_input_error(tmp_path_factory, content):
    try:
        found = loaded(tmp_path_factory.getbasetemp(), content)
    except InputError as error:
        assert "fin.toml" in str(error)
    else:
        assert found.problem._model.fields
