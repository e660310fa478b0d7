"""A new process, from the text of a small heat problem to its answer. Every disk cache is warm."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, agree, duration, peer_python, race, run_script, speedup

PEERS = {"Devito": ("devito", "devito_first.py"), "py-pde": ("pde", "pde_first.py")}


def rows() -> Iterator[Row]:
    for work, arguments in (("`import fdgen`", ["-c", "import fdgen"]), ("`fdgen --help`", ["-m", "fdgen", "--help"])):
        commands = [[sys.executable, *arguments], [sys.executable, "-c", "import numpy"]]
        ours, theirs = race(*(partial(subprocess.run, c, check=True, capture_output=True) for c in commands), repeats=5)
        yield Row(
            work, "`import numpy`", duration(ours.seconds), duration(theirs.seconds), theirs.seconds / ours.seconds
        )
    for name, (package, script) in PEERS.items():
        peer = partial(run_script, peer_python(package), script)
        ours, theirs = race(partial(run_script, sys.executable, "fdgen_first.py"), peer, repeats=4)
        agree(float(ours.value), float(theirs.value), 2e-3)  # py-pde's values lie at the centres of the cells
        yield speedup("a new process, from text to the first answer", name, ours.seconds, theirs.seconds, 2)
