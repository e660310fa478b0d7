"""Collocation's rows by compiled loops. The problem's own functions are still called from Python, on whole meshes."""

from functools import cache

import numpy as np

from fdgen.runtime.aliases import Array, Values
from fdgen.runtime.collocation.condensed import eliminate_blocks, fill_blocks, substitute_blocks
from fdgen.runtime.collocation.estimate import RuleGap, gap_between_rules
from fdgen.runtime.collocation.polynomials import GaussRule
from fdgen.runtime.collocation.problem import BoundaryProblem
from fdgen.runtime.collocation.rows import (
    ABOVE_NOISE,
    MACHINE_EPSILON,
    UNBALANCED,
    CollocationRows,
    fastest_rate,
    patternless,
)
from fdgen.runtime.compiled import compiled
from fdgen.runtime.measure import TINY


class CompiledRows(CollocationRows):
    def __init__(
        self, problem: BoundaryProblem, values: Values, nodes: Array, rule: GaussRule, strength: float = 1.0
    ) -> None:
        super().__init__(problem, values, nodes, rule, strength)
        self.step_table = np.array(self.steps)

    def residual(self, y: Array) -> Array:
        y, (states, intervals, points), at_start = np.ascontiguousarray(y), y.shape, self.problem.at_start
        slopes = stacked(self.problem.slopes(self.gauss_points, y[..., 1:], self.values), self.gauss_points)
        rows, end = np.empty(y.size + at_start), np.empty(states)
        interval_residuals(rows[at_start:], end, y, slopes, self.step_table, self.rule.of_differences)
        for node, jump in self.sources:
            rows[at_start:].reshape(intervals, points, states)[node - 1, -1] += jump(y[:, node, 0], self.values)[0]
        # The conditions go before the intervals' rows, and in place of the last continuity.
        ends = self.conditions(y[:, 0, 0], end)[0]
        rows[:at_start], rows[len(rows) - states : y.size] = ends[:at_start], ends[at_start:]
        return rows[: y.size]

    def factor(self, y: Array) -> None:
        (states, intervals, points), at_start = y.shape, self.problem.at_start
        partials = self.problem.jacobian(self.gauss_points, y[..., 1:], self.values)
        self.places = np.array([*partials], np.intp).reshape(-1, 2)
        self.entries, rates = stacked([*partials.values()], self.gauss_points), np.zeros((states, states))
        total = scale_by_steps(self.entries, rates, self.places, self.step_table)
        self.units = compiled_units(rates) if UNBALANCED < total < np.inf else None
        self.state_units = units = plain_units(states) if self.units is None else self.units
        self.ends = np.asarray(self.conditions(y[:, 0, 0], y[:, -1] @ self.rule.end)[1], float)
        width = points * states
        self.blocks, self.row_units = np.zeros((intervals + 1, width + at_start, width + states)), np.empty(y.size)
        self.exchanges = np.empty((intervals + 1, width), np.intp)
        fill_blocks(
            self.blocks, self.row_units, self.rule.weights, self.places, self.entries, self.ends, units, at_start
        )
        for node, jump in self.sources:
            self.blocks[node - 1, -states:, -states:] += jump(y[:, node, 0], self.values)[1] * units / units[:, None]
        eliminate_blocks(self.blocks, self.exchanges, at_start)

    def solve(self, residual: Array) -> Array:
        found = np.empty((self.problem.states, *self.x.shape))
        substitute_blocks(found, residual, self.row_units, self.state_units, self.blocks, self.exchanges)
        return found

    def rounding(self, y: Array, floor: float = 0.0) -> Array:
        rows, y = np.empty(y.size), np.ascontiguousarray(y)
        noise = patternless(y.size)
        disturb_terms(rows, y, floor, self.places, self.entries, self.ends, self.problem.at_start, noise)
        return self.solve(rows)


def stacked(terms: list[Array], like: Array) -> Array:
    """One array of terms, some of which may be plain numbers."""
    found = np.empty((len(terms), *like.shape))
    for k, term in enumerate(terms):
        np.copyto(found[k], term)
    return found


@cache
def plain_units(states: int) -> Array:
    return np.ones(states)


def compiled_units(rates: Array) -> Array:
    """`balancing_units`, compiled."""
    units = np.ones(len(rates))
    raise_units(units, rates / fastest_rate(rates))
    return units


def compiled_gap(before: Array, after: Array, shaken: Array, rule: GaussRule) -> RuleGap:
    """`gap_between_rules`, to which it leaves outputs that are complex, not finite or lost in rounding."""
    if after.dtype != float:
        return gap_between_rules(before, after, shaken, rule)
    local = np.zeros(after.shape[1])
    versions = (np.ascontiguousarray(version) for version in (before, after, shaken))
    is_plain, largest, at_nodes, rounding = scan_gap(local, *versions, rule.points, rule.end)
    return (
        RuleGap(True, largest, at_nodes, local, rounding)
        if is_plain
        else gap_between_rules(before, after, shaken, rule)
    )


@compiled
def interval_residuals(rows: Array, end: Array, y: Array, slopes: Array, steps: Array, weights: Array) -> None:
    """Differences come first, so that rounding is relative to the change in y across an interval."""
    states, intervals, points = y.shape
    for i in range(intervals):
        for k in range(states):
            for row in range(points):
                total = 0.0
                for point in range(1, points):
                    total += (y[k, i, point] - y[k, i, 0]) * weights[point - 1, row]
                if row < points - 1:
                    total -= steps[k, i, 0] * slopes[k, i, row]
                elif i < intervals - 1:
                    total -= y[k, i + 1, 0] - y[k, i, 0]
                else:
                    end[k] = y[k, i, 0] + total
                rows[(i * points + row) * states + k] = total


@compiled
def scale_by_steps(entries: Array, rates: Array, places: Array, steps: Array) -> float:
    """Also sum how far each state drives another over the whole domain, and give the total of that."""
    total = 0.0
    for number in range(len(places)):
        k, j = places[number, 0], places[number, 1]
        for i in range(entries.shape[1]):
            for point in range(entries.shape[2]):
                entries[number, i, point] *= steps[k, i, 0]
            rates[k, j] += abs(entries[number, i, 0])
        total += rates[k, j]
    return total


@compiled
def raise_units(units: Array, rates: Array) -> None:
    for _ in range(len(units)):
        before = units.copy()
        for k in range(len(units)):
            for j in range(len(units)):
                units[k] = max(units[k], rates[k, j] * before[j])


@compiled
def disturb_terms(
    rows: Array, y: Array, floor: float, places: Array, entries: Array, ends: Array, at_start: int, noise: Array
) -> None:
    """What a change in the last digit of its terms does to each row."""
    states, intervals, points = y.shape
    for i in range(intervals):
        for point in range(points if i < intervals - 1 else points - 1):
            first = at_start + (i * points + point) * states
            for k in range(states):
                rows[first + k] = floor * abs(y[k, i, point]) if floor else 0.0
            for number in range(len(places) if point < points - 1 else 0):
                k, j = places[number, 0], places[number, 1]
                rows[first + k] += abs(entries[number, i, point] * y[j, i, point + 1])
    for k in range(states):
        total = 0.0
        for j in range(states):
            total += abs(ends[k, j]) * (abs(y[j, 0, 0]) + abs(y[j, -1, -1]))
        rows[k if k < at_start else len(rows) - states + k] = total
    for row in range(len(rows)):
        rows[row] *= MACHINE_EPSILON * noise[row]


@compiled
def scan_gap(
    local: Array, before: Array, after: Array, shaken: Array, points: Array, end: Array
) -> tuple[bool, float, float, float]:
    outputs, intervals, count = after.shape
    largest = at_nodes = rounding = 0.0
    for k in range(outputs):
        size_before = size_after = noise = total = 0.0
        for i in range(intervals):
            for j in range(count):
                size_before, size_after = max(size_before, abs(before[k, i, j])), max(size_after, abs(after[k, i, j]))
                noise = max(noise, abs(shaken[k, i, j] - after[k, i, j]))
                total += before[k, i, j] + after[k, i, j] + shaken[k, i, j]
        if not (np.isfinite(total) and size_after > ABOVE_NOISE * noise):
            return False, largest, at_nodes, rounding
        scale = min(size_before, size_after) + TINY
        rounding = max(rounding, noise / scale)
        for i in range(intervals):
            first, last = (after[k, i, 0] - before[k, i, 0]) / scale, 0.0
            for j in range(count):
                last += end[j] * (after[k, i, j] - before[k, i, j]) / scale
            at_nodes = max(at_nodes, abs(first), abs(last))
            for j in range(count):
                change = (after[k, i, j] - before[k, i, j]) / scale
                largest = max(largest, abs(change))
                local[i] = max(local[i], abs(change - first - (last - first) * points[j]))
    return bool(np.isfinite(largest + at_nodes)), largest, at_nodes, rounding
