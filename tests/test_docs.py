"""Every example in the README and the docs runs, and prints what the page says that it prints."""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

import pytest

import fdgen
from fdgen.command import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)( \S+)?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(line):
    words = shlex.split(line.removeprefix("$ fdgen"), comments=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
    # `check` is shown rejecting answers too.
    assert not status or (status == 1 and words[0] == "check"), f"{line}\n{printed.getvalue()}"
    return printed.getvalue()


def assert_shown(shown, printed):
    for line in shown.splitlines():
        assert line.strip() == "..." or " ".join(line.split()) in " ".join(printed.split()), f"{line}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace, printed = {"__name__": "__main__"}, None
    for language, name, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        last, printed = printed, None
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, namespace)
            printed = output.getvalue()
        elif language == "text" and last is not None:
            assert_shown(code, last)
        elif language == "py":  # an excerpt of generated code
            assert any(code in module.read_text(encoding="utf-8") for module in (ROOT / "generated").glob("*.py"))
        elif language == "toml":
            path = Path(name.strip() or "problem.toml")
            path.write_text(code, encoding="utf-8")
            fdgen.load(path)
        elif language == "console":
            for line, shown in re.findall(r"^(\$ .*)\n((?:[^$].*\n|\n)*)", code.replace("\\\n", ""), re.MULTILINE):
                if line.startswith("$ fdgen"):
                    assert_shown(shown, run_command(line))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!http)([^)#\s]+)[^)]*\)", re.sub(r"`[^`]*`", "", text))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_the_api_page_every_name():
    readme, api = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/api.md"))
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in fdgen.__all__ if f"`{name}" not in api] == []
