"""A damaged cache, or one that cannot be written, only costs time."""

import errno
import os
import tempfile

import numpy as np
import pytest

import fdgen
from fdgen.emit.templates import environment
from fdgen.run.module import load_module

BAR = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], {"x": (0, 1), "t": (0, 0.1)})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield tmp_path
    environment.cache_clear()
    load_module.cache_clear()


def solve_afresh(backend):
    environment.cache_clear()
    load_module.cache_clear()
    sol = fdgen.solve(BAR, time="ftcs", backend=backend, n=2, dt=0.05)
    assert sol["u"][1, -1] == pytest.approx(np.square(1 - 2 * 0.2))
    return load_module(sol.scheme.source())


def truncate(folder, pattern, size):
    paths = list(folder.rglob(pattern))
    assert paths
    for path in paths:
        os.truncate(path, size)


def fill_the_disk(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)


def test_compiled_templates(folder, monkeypatch):
    solve_afresh("numpy")
    truncate(folder, "*.cache", 30)  # inside the pickled checksum
    solve_afresh("numpy")
    assert min(path.stat().st_size for path in folder.rglob("*.cache")) > 30
    truncate(folder, "*.cache", 30)
    fill_the_disk(monkeypatch)
    solve_afresh("numpy")


def test_machine_code(folder, monkeypatch):
    pytest.importorskip("numba")
    solve_afresh("numba")
    for pattern in ("*.nbc", "*.nbi"):
        truncate(folder, pattern, 30)
        solve_afresh("numba")
    truncate(folder, "*.py", 30)
    solve_afresh("numba")
    assert solve_afresh("numba").tile.stats.cache_hits

    fill_the_disk(monkeypatch)
    truncate(folder, "*.nbi", 30)
    solve_afresh("numba")
    for path in folder.rglob("*.nbi"):
        path.unlink()
    solve_afresh("numba")
