"""Compiled elimination for collocation, one interval at a time.

An interval's block has the rows left over from the one before, then its own. Its columns are the states at its Gauss
points, at its start, and at the next interval's start. Eliminating all but the last, with row exchanges, leaves as many
rows as there are conditions at the start, to be carried on. One more block joins those to the conditions at the end.
"""

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.compiled import compiled
from fdgen.runtime.measure import TINY


@compiled
def fill_blocks(
    blocks: Array, row_units: Array, weights: Array, places: Array, entries: Array, ends: Array, units: Array,
    at_start: int,
) -> None:  # fmt: skip
    """`entries` are h f's derivatives at `places`, and `ends` the conditions'. Each state is in its own unit."""
    states, points, intervals = len(units), len(weights), len(blocks) - 1
    width = points * states
    start = width - states  # the first column of the states at an interval's start
    for i in range(intervals):
        for k in range(states):
            for row in range(points):
                blocks[i, at_start + row * states + k, start + k] = weights[row, 0]
                for point in range(1, points):
                    blocks[i, at_start + row * states + k, (point - 1) * states + k] = weights[row, point]
                if at_start + i * width + row * states + k < len(row_units):
                    row_units[at_start + i * width + row * states + k] = units[k]
            blocks[i, at_start + start + k, width + k] = -1
        for number in range(len(places)):
            k, j = places[number, 0], places[number, 1]
            ratio = units[j] / units[k]
            for point in range(points - 1):
                blocks[i, at_start + point * states + k, point * states + j] -= ratio * entries[number, i, point]
    for row in range(states):
        size = TINY
        for j in range(states):
            size += abs(ends[row, j]) * units[j]
        row_units[row if row < at_start else len(row_units) - states + row] = size
        block, first = (0, start) if row < at_start else (intervals, 0)
        for j in range(states):
            blocks[block, row, first + j] = ends[row, j] * units[j] / size


@compiled
def eliminate_blocks(blocks: Array, exchanges: Array, at_start: int) -> None:
    """Gaussian elimination with partial pivoting, in place. Each multiplier takes the place that it clears."""
    width = exchanges.shape[1]
    states = blocks.shape[2] - width
    for i in range(len(blocks)):
        block, is_last = blocks[i], i == len(blocks) - 1
        count, rows = (states, states) if is_last else (width, width + at_start)
        if i > 0:
            for row in range(at_start):
                for j in range(states):
                    block[row, count - states + j] = blocks[i - 1, width + row, width + j]
        stop = np.uintp(block.shape[1])  # an unsigned index needs no test of its sign, which lets loops use vectors
        for k in range(count):
            pivot, largest = k, abs(block[k, k])
            for row in range(k + 1, rows):
                if abs(block[row, k]) > largest:
                    pivot, largest = row, abs(block[row, k])
            exchanges[i, k] = pivot
            if pivot != k:
                for column in range(np.uintp(k), stop):
                    block[k, column], block[pivot, column] = block[pivot, column], block[k, column]
            for row in range(k + 1, rows):
                if block[row, k] != 0:
                    block[row, k] = multiplier = block[row, k] / block[k, k]
                    for column in range(np.uintp(k + 1), stop):
                        block[row, column] -= multiplier * block[k, column]


@compiled
def substitute_blocks(
    found: Array, right: Array, row_units: Array, units: Array, blocks: Array, exchanges: Array
) -> None:
    """Forward through the blocks and back. `found` is indexed by state, interval and point."""
    states, intervals, points = found.shape
    width = points * states
    at_start = blocks.shape[1] - width
    work = np.zeros(len(right) + states)
    for row in range(len(right)):  # the last interval's continuity, which holds exactly, comes before the conditions
        work[row if row < len(right) - states + at_start else row + states] = right[row] / row_units[row]
    for i in range(intervals + 1):
        part = work[i * width :]
        count, rows = (states, states) if i == intervals else (width, width + at_start)
        for k in range(count):
            pivot = exchanges[i, k]
            value, part[pivot] = part[pivot], part[k]
            part[k] = value
            for row in range(np.uintp(k + 1), np.uintp(rows)):
                part[row] -= blocks[i, row, k] * value
    following = 0  # where the states at the next interval's start have been left
    for i in range(intervals, -1, -1):
        part, count = work[i * width :], states if i == intervals else width
        for k in range(count - 1, -1, -1):
            value = part[k]
            for j in range(states if i < intervals else 0):
                value -= blocks[i, k, width + j] * work[following + j]
            for column in range(np.uintp(k + 1), np.uintp(count)):
                value -= blocks[i, k, column] * part[column]
            part[k] = value / blocks[i, k, k]
        following = i * width + count - states
        if i < intervals:
            for point in range(points):
                for k in range(states):
                    found[k, i, (point + 1) % points] = units[k] * part[point * states + k]
