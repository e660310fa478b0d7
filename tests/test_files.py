"""A file is written whole or not at all."""

import os

import pytest

import fdgen
from fdgen.errors import InputError
from fdgen.files import write_whole


def test_a_file_is_replaced_through_its_link_and_keeps_its_mode(tmp_path):
    target, link = tmp_path / "a.txt", tmp_path / "link.txt"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_whole(link, "Δx")
    assert (target.read_bytes(), target.stat().st_mode & 0o777, link.is_symlink()) == ("Δx".encode(), 0o640, True)


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path = write_whole(tmp_path / "a.txt", b"old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_whole(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="absent does not exist"):
        write_whole(tmp_path / "absent" / "a.txt", "")
    with pytest.raises(InputError, match="Cannot write"):
        write_whole(tmp_path, "")


def test_no_writer_replaces_a_read_only_file(tmp_path):
    sol = fdgen.solve(fdgen.Problem("u'' = 1", ["u(0) = 0", "u(1) = 0"], {"x": (0, 1)}), n=4)
    writers = {
        "a.csv": sol.save,
        "a.npz": sol.save,
        "a.md": sol.scheme.explain().save,
        "a.py": lambda path: sol.scheme.generate(path, force=True),
    }
    for name, write in writers.items():
        path = write_whole(tmp_path / name, "old")
        path.chmod(0o444)
        with pytest.raises(InputError, match=r"read-only.*make it writable"):
            write(path)
        assert path.read_text() == "old"
        path.chmod(0o644)
        write(path)
        assert path.read_bytes() != b"old"
