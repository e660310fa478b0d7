"""The tree of statements, its three ways of indexing, and the definitions that a body needs."""

import numpy as np
import pytest
import sympy as sp

from fdgen.emit.python.indexing import Counters, Ranges, Slices
from fdgen.emit.python.names import Names, needed
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.tree import Access, Assign, Broadcast, Call, Comment, Entry, If, Loop, Run

INSIDE = Access("found", (Run(0, 1, -2), Run(1, 1, -2)))
U = np.arange(30.0).reshape(6, 5) ** 2
COLUMN = np.arange(5.0)[:, None]


def by_slices(target, source):
    return Printer(Names([]), indexing=Slices()).lines([Assign(target, source)])


def by_ranges(target, source):
    loop = Loop(["first", "last"], "[(0, 3), (3, 4)]", [Assign(target, source)])
    return Printer(Names([]), indexing=Ranges()).lines([loop])


def by_counters(target, source):
    inner = Loop(["j"], Call("range", ["1", "4"]), [If("i < 5", [Assign(target, source)])])
    indexing = Counters(["i", "j"], [1, 1], ["6", "5"])
    return Printer(Names([]), indexing=indexing).lines([Loop(["i"], Call("range", ["1", "6"]), [inner])])


@pytest.mark.parametrize("write", [by_slices, by_ranges, by_counters])
@pytest.mark.parametrize(
    ("target", "source", "where", "expected"),
    [
        (INSIDE, Access("u", (Run(0, 2, -1), Run(1, 0, -3))), np.s_[1:-1, 1:-1], U[2:, :-2]),
        (INSIDE, Access("column", (Run(0, 1, -1), Broadcast())), np.s_[1:-1, 1:-1], COLUMN[1:]),
        (
            Access("found", (Run(0, 1, -2), Entry(1, 0))),
            Access("u", (Run(0, 0, -3), Entry(1, -1))),
            np.s_[1:-1, 0],
            U[:-2, -1],
        ),
    ],
)
def test_every_back_end_reads_the_same_entries(write, target, source, where, expected):
    found, wanted = np.zeros((2, 6, 5))
    exec("\n".join(write(target, source)), {"found": found, "u": U, "column": COLUMN})
    wanted[where] = expected
    assert (found == wanted).all()


@pytest.mark.parametrize("ending", ["\n", "\r", "\x0c", "\u2028"])
def test_a_comment_stays_a_comment(ending):
    assert Printer(Names([])).lines([Comment(f"k{ending}k = 0")]) == ["# k k = 0"]


def test_a_shared_part_is_named_for_what_it_is_and_gives_way_to_the_user():
    u, taken = sp.symbols("u exp_u")
    names = Names(["u", "exp_u"])
    lines = Printer(names, arrays=[u]).assignments([("a", sp.exp(u) + taken), ("b", u * sp.exp(u))])
    body = "".join(f"    {line}\n" for line in [*lines, "return a, b"])
    source = names.settle(f"def f({names['u']}, {names['exp_u']}):\n{body}", provided=["np"])
    namespace = {"np": np}
    exec(source, namespace)
    assert "exp_u_ = np.exp(u)" in source
    assert namespace["f"](2, 5) == pytest.approx((np.exp(2) + 5, 2 * np.exp(2)))


@pytest.mark.parametrize(
    ("body", "kept"),
    [
        ("y = c", "abc"),
        ("    def f(c):\n        return c + d\n    return f", "d"),
        ("a += 1", "a"),
        ("y = a  # not c", "a"),
        ('y = values["c"] + np.d', ""),
        ('"""About\nc."""\ny = "#" + d', "d"),
        ('raise Error(f"{b:g}")', "ab"),
    ],
)
def test_definitions_are_chosen_by_what_a_body_uses(body, kept):
    definitions = ['a = values["d"]', "b = 2 * a", "c = b + 1", "d = 3"]
    assert "".join(line[0] for line in needed(definitions, body)) == kept
