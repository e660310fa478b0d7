"""Every format keeps a user's text as text, and the real tools accept it."""

import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.errors import InputError
from fdgen.explain.document.document import (
    Dot,
    Figure,
    Molecule,
    display,
    line,
    matrices,
    matrix,
    paragraph,
    section,
    table,
)
from fdgen.explain.document.report import Report

HOSTILE = "<script>alert(1)</script> 100% \\input{x} $a_b^c$ #1 & ~ [x](y) `|` ``` é Ω 中 \x1b[2J"
k, dx = sp.symbols("k Δx")
i = sp.Symbol("i", integer=True)
Y = sp.IndexedBase("Y")


def report(text):
    blocks = [
        paragraph(text, " ", dx**2 / 2),
        display(line(sp.Symbol(text), "≈", sum((k + j) * Y[i + j] / dx for j in range(30)), label=text, note=text)),
        table([text, k], [[text, 0.25], ["[", -112.5]]),
        matrices(matrix(np.eye(30)), matrix([Y[j] for j in range(30)]), "=", matrix(np.arange(30))),
        Molecule((Dot(0, 0, Y[i]), Dot(1, 0, Y[i + 1], "ghost")), text, wall=0),
    ]
    return Report(text, [section(text, *blocks)])


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_html_holds_no_script_and_loads_nothing():
    page = Tags(report(HOSTILE).html())
    assert "<script>alert(1)</script> 100%" in page.text
    assert not [tag for tag, attributes in page.tags if tag == "script" or {"src", "href"} & attributes.keys()]


def test_markdown_holds_no_tag_and_no_link():
    from markdown_it import MarkdownIt

    tags = {tag for tag, _ in Tags(MarkdownIt().render(report(HOSTILE).markdown())).tags}
    assert tags <= {"h1", "h2", "p", "pre", "code", "br", "em"}


def test_a_terminal_gets_no_control_codes():
    assert all(line.isprintable() for line in str(report(HOSTILE)).splitlines())


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.text(max_size=12))
def test_any_text_gives_ascii_latex_with_balanced_braces(text):
    source = report(text).latex()
    bare = re.sub(r"\\.", "", source)
    assert source.isascii()
    assert bare.count("{") == bare.count("}")


def test_large_matrices_and_long_formulas_stay_on_the_page():
    lines = str(report("A")).splitlines()
    assert max(map(len, lines)) <= 104
    assert sum("⎢" in line for line in lines) == 7


def test_a_figure_is_inside_the_page():
    pytest.importorskip("matplotlib")
    page = Report("", [Figure(lambda axes: axes.plot([0, 1]), "A line")])
    (image,) = [attributes for tag, attributes in Tags(page.html()).tags if tag == "img"]
    assert image["src"].startswith("data:image/svg+xml")
    assert page.html() == page.html()


def test_save_chooses_by_extension(tmp_path):
    page = report("A")
    for name, text in {"a.md": page.markdown(), "a.TEX": page.latex(), "a.html": page.html()}.items():
        page.save(tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8") == text
    with pytest.raises(InputError, match=r"\.html"):
        page.save(tmp_path / "a.pdf")


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_pdflatex_prints_hostile_text(tmp_path):
    report(HOSTILE).save(tmp_path / "page.tex")
    run = {"cwd": tmp_path, "check": True, "capture_output": True, "timeout": 120}
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"], **run)
    assert b"100% \\input{x}" in subprocess.run(["pdftotext", "page.pdf", "-"], **run).stdout
