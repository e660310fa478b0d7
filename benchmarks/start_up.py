"""A new process, from the text of a small heat problem until its answer is printed."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import PEERS, SCRATCH, Row, Timed, agree, peer_python, speedup

REPEATS = 5
# Every side has its bytecode, as it does once pip has installed it.
ENVIRONMENT = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(SCRATCH / "bytecode"), "PYTHONUNBUFFERED": "1"}


def first_line(command: list[str], folder: str) -> Timed:
    environment = os.environ | ENVIRONMENT | {"TMPDIR": folder}
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        line, seconds = process.stdout.readline(), time.perf_counter() - start
        process.communicate()
    if process.returncode:
        raise RuntimeError(f"{command} failed.")
    return Timed(seconds, line)


def soonest(*commands: list[str], is_new: bool = False) -> list[Timed]:
    """The best of several turns. For a new problem, the machine code that Devito kept from the last is removed."""
    turns = []
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        for _ in range(REPEATS):
            turns.append([first_line(command, folder) for command in commands])
            for kept in SCRATCH.glob("*/devito-jitcache-*") if is_new else ():
                shutil.rmtree(kept)
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def rows() -> Iterator[Row]:
    python = sys.executable
    *light, numpy = soonest(
        [python, "-c", "import fdgen; print()"],
        [python, "-m", "fdgen", "--help"],
        [python, "-c", "import numpy; print()"],
    )
    for work, ours in zip(("`import fdgen`", "`fdgen --help`"), light, strict=True):
        yield speedup(work, "`import numpy`", ours.seconds, numpy.seconds)

    for name, package, arguments, is_new, target in (
        ("Devito, on a new problem", "devito", [], True, 2),
        ("Devito, on one it has compiled before", "devito", [], False, None),
        ("py-pde, from text", "pde", ["text"], False, 2),
        ("py-pde's built-in `DiffusionPDE`", "pde", ["built-in"], False, None),
    ):
        peer = [peer_python(package), str(PEERS / f"{package}_first.py"), *arguments]
        ours, theirs = soonest([python, str(PEERS / "fdgen_first.py")], peer, is_new=is_new)
        agree(float(ours.value), float(theirs.value), 2e-3)  # py-pde's values lie at the centres of the cells
        yield speedup("a new process, from text to the first answer", name, ours.seconds, theirs.seconds, target)
