"""Difference equations as students type them. Every right answer here follows the textbook's rules."""

import re
from functools import cache

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen

UNIT, SLAB, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "t": (0, 1)}, {"x": (0, 1), "y": (0, 1)}
COLD = ["u(0,t) = 0", "u(1,t) = 0"]
PROBLEMS = {
    "fin": ("Y'' = m^2 Y", ["Y(0) = 10", "-Y'(L) = Y(L)"], {"x": (0, "L")}, {"m": 1, "L": 1}),
    "pipe": ("T'' + T'/r = 0", ["T(5) = 120", "T(10) = 60"], {"r": (5, 10)}, {}),
    "general": ("P(x) y'' + Q(x) y' = S(x)", ["y(0) = 0", "y(1) = 1"], UNIT, {}),
    "flux": ("(k y')' = -1", ["y(0) = 0", "y(1) = 1"], UNIT, {"k": "1 + x^2"}),
    "radiating": ("T'' = c (T^4 - T_a^4)", ["T(0) = 500", "T'(1) = 0"], UNIT, {"c": 1e-8, "T_a": 300}),
    "bratu": ("u'' + a exp(u) = 0", ["u(0) = 0", "u(1) = 0"], UNIT, {"a": 1}),
    "beam": ("w'''' = q", ["w(0) = 0", "w'(0) = 0", "w(1) = 0", "w''(1) = 0"], UNIT, {"q": 3}),
    "coupled": (["u'' = v", "v'' = 4 u + x"], ["u(0) = 0", "u(1) = 0", "v(0) = 1", "v(1) = 0"], UNIT, {}),
    "wall": ("(k T')' = 0", ["T(0) = 20", "T(1) = 0"], UNIT, {"k": "Piecewise((2, x < 0.5), (1, True))"}),
    "rod": ("k T'' = h (T - T_a)", ["T(0) = 100", "T'(1) = 0"], UNIT, {"k": 200, "h": 15, "T_a": 20}),
    "quantum": ("1j u_t = -u_xx", [*COLD, "u(x,0) = sin(pi x)"], SLAB, {}),
    "sphere": ("T'' + 2 T'/r = -g", ["T'(0) = 0", "T(1) = 0"], {"r": (0, 1)}, {"g": 6}),
    "heat": (
        "U_t = k U_xx",
        ["U_x(0,t) = C (U(0,t) - V)", "U(1,t) = 3", "U(x,0) = 1 + 2x"],
        SLAB,
        {"k": 0.835, "C": 2, "V": 0.5},
    ),
    "heated": ("u_t = u_xx + x t", [*COLD, "u(x,0) = 0"], SLAB, {}),
    "advection": ("u_t + c u_x = 0", ["u(0,t) = u(1,t)", "u(x,0) = sin(2 pi x)"], SLAB, {"c": 2}),
    "burgers": ("u_t + u u_x = u_xx/10", [*COLD, "u(x,0) = x (1 - x)"], SLAB, {}),
    "swirl": ("u_t + u u_x = 0", ["u(0,t) = u(1,t)", "u(x,0) = sin(2 pi x)"], SLAB, {}),
    "wave": ("u_tt = c^2 u_xx", [*COLD, "u(x,0) = sin(pi x)", "u_t(x,0) = 0"], SLAB, {"c": 2}),
    "plate": ("T_xx + T_yy = 0", ["T(0,y) = 75", "T(1,y) = 50", "T_y(x,0) = 0", "T(x,1) = 100"], SQUARE, {}),
    "cooling": (
        "T_t = T_xx + T_yy",
        ["T(0,y,t) = 75", "T(1,y,t) = 50", "T(x,0,t) = 0", "T(x,1,t) = 100", "T(x,y,0) = 0"],
        {**SQUARE, "t": (0, 1)},
        {},
    ),
}
START, END, BOTTOM = {"where": {"x": "start"}}, {"where": {"x": "end"}}, {"where": {"y": "start"}}
R, NU = {"let": {"r": "k dt/dx^2"}}, {"let": {"C": "c dt/dx"}}
HALF, FOUR = {"let": {"a": "dt/(2 dx^2)", "b": "dt/(2 dy^2)"}}, {"n": 4}


@cache
def scheme(name):
    """A name such as "heat time=ftcs"."""
    problem, *choices = name.split()
    equations, conditions, domain, parameters = PROBLEMS[problem]
    method = dict(choice.split("=") for choice in choices)
    return fdgen.derive(fdgen.Problem(equations, conditions, domain, parameters=parameters), **method)


SWIRL, BEHIND, AHEAD = "swirl time=ftcs advection=upwind", "(u[i,n] - u[i-1,n])", "(u[i+1,n] - u[i,n])"
RIGHT = [
    (SWIRL, f"u[i,n+1] = u[i,n] - dt/dx u[i,n] Piecewise(({AHEAD}, u[i,n] < 0), ({BEHIND}, True))", {}),
    (SWIRL, f"u[i,n+1] = u[i,n] - dt/dx (max(u[i,n], 0) {BEHIND} + min(u[i,n], 0) {AHEAD})", {}),
    ("flux", "(1 + (7 dx/2)^2) (y[4] - y[3]) - k[5/2] (y[3] - y[2]) = -dx^2", FOUR),
    ("wall", "2 (T[0] - 2 T[1] + T[2])/dx^2 = 0", FOUR),
    ("wave", "(u[i,1] - u[i,-1])/(2 dt) = 0", {}),
    ("fin", "Y_{i-1} - (2 + dx^2) Y_i + Y_{i+1} = 0", {}),
    ("fin", "Yᵢ₋₁ − (2 + Δx²) Yᵢ + Yᵢ₊₁ = 0", {}),
    ("fin", "2 Y3 - 2.5625 Y(4) = 0", FOUR),
    ("wall", "2 T[1] - 3 T[2] + T[3] = 0", FOUR),
    ("rod", "k T[i-1] - (2 k + h dx^2) T[i] + k T[i+1] = -300 dx^2", {}),
    ("quantum time=btcs", "1j (u[j,n+1] - u[j,n]) = -dt (u[j+1,n+1] - 2 u[j,n+1] + u[j-1,n+1])/dx^2", {}),
    ("heat time=ftcs", "U_i^{n+1} = U_i^n + r (U_{i+1}^n - 2 U[i]^n + U[i-1]^(n))", {}),
    ("heat time=ftcs", "U[n+1,j] = U[n,j] + r (U[n,j+1] - 2 U[n,j] + U[n,j-1])", {}),
    ("heated time=ftcs", "(u[i,j+1] - u[i,j])/k = (u[i+1,j] - 2 u[i,j] + u[i-1,j])/h^2 + i h j k", {}),
    ("plate", "4 T11 - T21 - T12 - T10 = 75", FOUR),
    (
        "cooling time=adi",
        "(2 + 2r) T_{i,j}^* - r (T_{i,j+1}^* + T_{i,j-1}^*) = (2 - 2r) T_{i,j}^n + r (T_{i+1,j}^n + T_{i-1,j}^n)",
        {},
    ),
    ("fin", "-Y[i-1] + (2 + m^2 dx^2) Y[i] - Y[i+1] = 0", {}),
    ("fin", "(Y[j+1] - 2Y[j] + Y[j-1])/h² = Y[j]", {}),
    ("fin", "Y[n+2] = (2 + (m Δx)^2) Y[n+1] − Y[n]", {}),
    ("fin", "Y[i] = (Y[i-1] + Y[i+1])/(2 + s)", {"let": {"s": "m^2 dx^2"}}),
    ("fin", "16 Y[i-1] - 33 Y[i] + 16 Y[i+1] = 0", FOUR),
    ("fin", "Y[i-1] - 2.06 Y[i] + Y[i+1]", FOUR),
    ("fin", "Y[i] = 0.485 (Y[i-1] + Y[i+1])", {"dx": 0.25}),
    ("fin", "Y[i-1] - 2.25 Y[i] + Y[i+1] = 0", {"n": 4, "params": {"m": 2}}),
    ("fin", "-2.0625 Y[1] + Y[2] = -10", FOUR),
    ("fin", "Y[1] - 2.0625 Y[2] + Y[3] = 0", FOUR),
    ("fin", "Y[0] = 10", START),
    ("fin", "(2 + dx^2) Y[1] - Y[2] = 10", START),
    ("fin", "-2 Y[N-1] + (2 + 2 dx + dx^2) Y[N] = 0", END),
    ("fin", "Y[n-1] = (1 + h + h^2/2) Y[n]", END),
    ("fin", "2 Y[3] - 2.5625 Y[4] = 0", END | FOUR),
    ("fin", "2 Y[N-1] - (2 + 2/N + 1/N^2) Y[N] = 0", {}),
    ("fin", "Y[N+1] = Y[N-1] - 2 dx Y[N]", END),
    ("fin", "-(Y[5] - Y[3])/0.5 = Y[4]", END | FOUR),
    ("fin boundary=one-sided", "(3 Y[N] - 4 Y[N-1] + Y[N-2])/(2 dx) + Y[N] = 0", END),
    ("fin order=4", "-Y[i-2] + 16 Y[i-1] - 30 Y[i] + 16 Y[i+1] - Y[i+2] = 12 dx^2 Y[i]", {}),
    ("pipe", "(1 - dr/(2 r[i])) T[i-1] - 2 T[i] + (1 + dr/(2 r[i])) T[i+1] = 0", {}),
    ("pipe", "(2 r_i - h) T[i-1] - 4 r_i T[i] + (2 r_i + h) T[i+1] = 0", {}),
    ("pipe", "(r[i] + r[i-1]) T[i-1] - 4 r T[i] + (r[i] + r[i+1]) T[i+1] = 0", {}),
    ("pipe", "(9 + 2i) T[i-1] - 4 (5 + i) T[i] + (11 + 2i) T[i+1] = 0", {"n": 5}),
    ("pipe", "11 T[0] - 24 T[1] + 13 T[2] = 0", {"n": 5}),
    ("pipe", "17 T[3] - 36 T[4] = -1140", {"n": 5}),
    ("pipe", "0.929 T[1] - 2 T[2] + 1.071 T[3] = 0", {"n": 5}),
    ("general", "P[i] (y[i+1] - 2 y[i] + y[i-1])/dx^2 + Q[i] (y[i+1] - y[i-1])/(2 dx) = S[i]", {}),
    ("flux", "k[i+1/2] (y[i+1] - y[i]) - k[i-1/2] (y[i] - y[i-1]) = -dx^2", {}),
    ("radiating", "T[i-1] - 2 T[i] + T[i+1] - c dx^2 (T[i]^4 - T_a^4) = 0", {}),
    ("radiating", "T[i] = (T[i-1] + T[i+1] + c h^2 T_a^4)/(2 + c h^2 T[i]^3)", {}),
    ("radiating", "T[i-1] - 2 T[i] + T[i+1] - 6.25e-10 T[i]^4 + 5.06 = 0", FOUR),
    ("radiating", "2 (T[N-1] - T[N])/dx^2 = c (T[N]^4 - 300^4)", END),
    ("bratu", "u[i+1] + u[i-1] = 2 u[i] - dx^2 e^(u[i])", {}),
    ("beam", "w[i-2] - 4 w[i-1] + 6 w[i] - 4 w[i+1] + w[i+2] = q dx^4", {}),
    ("beam", "7 w[1] - 4 w[2] + w[3] = q dx^4", START),
    ("beam", "w[N+1] = -w[N-1]", END),
    ("coupled", "u[i-1] - 2 u[i] + u[i+1] = dx^2 v[i]", {}),
    ("coupled", "(v[k-1] - 2 v[k] + v[k+1])/dx^2 - 4 u[k] = k dx", {}),
    ("sphere", "(1 - 1/i) T[i-1] - 2 T[i] + (1 + 1/i) T[i+1] = -g dr^2", {}),
    ("sphere", "6 (T[1] - T[0]) = -g dr^2", {"where": {"r": "start"}}),
    ("heat time=ftcs", "U[i,j+1] = r U[i-1,j] + (1 - 2 r) U[i,j] + r U[i+1,j]", R),
    ("heat time=ftcs", "(U[p,q] - U[p,q-1])/dt = k (U[p+1,q-1] - 2 U[p,q-1] + U[p-1,q-1])/dx^2", {}),
    ("heat time=ftcs", "U[i,l+1] = U[i,l] + 0.0209 (U[i+1,l] - 2 U[i,l] + U[i-1,l])", {"n": 5, "dt": 0.001}),
    ("heat time=ftcs", "U[0,n+1] = (1 - 2 r (1 + C dx)) U[0,n] + 2 r U[1,n] + 2 r C dx V", R | START),
    ("heat time=ftcs", "U[0,n+1] = (1 - 2.8 r) U[0,n] + 2 r U[1,n] + 0.4 r", R | START | {"n": 5}),
    ("heat time=ftcs", "U[-1,j] = U[1,j] - 2 dx C (U[0,j] - V)", START),
    ("heat time=btcs", "(U[1,n+1] - U[-1,n+1])/(2 dx) = 2 U[0,n+1] - 1", START),
    ("heat time=btcs", "-r U[N-2,n+1] + (1 + 2r) U[N-1,n+1] = U[N-1,n] + 3 r", R | END),
    ("heat", "-r U[i-1,n+1] + 2 (1 + r) U[i,n+1] - r U[i+1,n+1] = r U[i-1,n] + 2 (1 - r) U[i,n] + r U[i+1,n]", {}),
    ("heated time=btcs", "u[i,n+1] - u[i,n] = r (u[i-1,n+1] - 2 u[i,n+1] + u[i+1,n+1]) + dt x[i] t[n+1]", {}),
    ("heated time=btcs", "3 u[1,1] - u[2,1] = 1/1024", {"n": 4, "dt": "1/16"}),
    ("advection time=ftcs advection=upwind", "u[i,n+1] = (1 - C) u[i,n] + C u[i-1,n]", NU),
    ("advection time=ftcs advection=upwind", "u[0,n+1] = (1 - C) u[0,n] + C u[N-1,n]", NU | START),
    (
        "burgers time=ftcs advection=upwind",
        "(u[i,n+1] - u[i,n])/dt + u[i,n] (u[i,n] - u[i-1,n])/dx = 0.1 (u[i+1,n] - 2 u[i,n] + u[i-1,n])/dx^2",
        {},
    ),
    ("wave", "u[i,j+1] = 2 (1 - C^2) u[i,j] + C^2 (u[i+1,j] + u[i-1,j]) - u[i,j-1]", NU),
    ("wave", "u[i,j+1] = u[i+1,j] + u[i-1,j] - u[i,j-1]", {"n": 4, "dt": 0.125}),
    ("wave", "u[i,1] = (1 - C^2) u[i,0] + C^2/2 (u[i+1,0] + u[i-1,0])", NU),
    ("plate", "T[i+1,j] + T[i-1,j] + T[i,j+1] + T[i,j-1] - 4 T[i,j] = 0", {}),
    ("plate", "(T[i+1,j] - 2 T[i,j] + T[i-1,j])/dx^2 + (T[i,j+1] - 2 T[i,j] + T[i,j-1])/dy^2 = 0", {}),
    ("plate", "T[i+1,j] + T[i-1,j] + 4 (T[i,j+1] + T[i,j-1]) = 10 T[i,j]", {"n": {"x": 4, "y": 8}}),
    ("plate", "T[i+1,0] + T[i-1,0] + 2 T[i,1] - 4 T[i,0] = 0", BOTTOM),
    ("plate", "4 T[1,3] - T[2,3] - T[1,2] = 175", FOUR),
    (
        "cooling time=adi",
        "-b T[i,j-1,n+1/2] + (1 + 2b) T[i,j,n+1/2] - b T[i,j+1,n+1/2] "
        "= a T[i-1,j,n] + (1 - 2a) T[i,j,n] + a T[i+1,j,n]",
        HALF,
    ),
    (
        "cooling time=adi",
        "T[i,j,l+1] - T[i,j,l+0.5] = a (T[i-1,j,l+1] - 2 T[i,j,l+1] + T[i+1,j,l+1] "
        "+ T[i,j-1,l+0.5] - 2 T[i,j,l+0.5] + T[i,j+1,l+0.5])",
        {"let": {"a": "dt/(2 dx^2)"}},
    ),
]

WRONG = [
    ("fin", "(Y[i-1] - 2.0 Y[i] + Y[i+1])/0.01 = -Y[i]", {"n": 10}, "sign"),
    ("fin", "0.1 Y[i-1] - 0.3 Y[i] + 0.1 Y[i+1] = 0", FOUR, r"should be -0\.20625"),
    ("wall", "2 T[1] - 4 T[2] + 2 T[3] = 0", FOUR, r"T\[2\] is -4, but should be -3\."),
    ("heat time=btcs", "U[i,n+1] - U[i,n] = r (U[i+1,n+1] - 2 U[i,n] + U[i-1,n+1])", {}, "wrong time level"),
    ("heat time=ftcs", "U[i,n+1] = U[i,n] + r (U[i+1,n] - 2 U[i,n] + U[i-1,n])", {"let": {"r": "k dx/dt^2"}}, "your r"),
    (
        "fin",
        "-Y[i-1] + (2 - dx^2) Y[i] - Y[i+1] = 0",
        {},
        r"Y\[i\] is 2 - Δx², but should be (2 \+ Δx²|Δx² \+ 2).*sign",
    ),
    ("fin", "-Y[j-1] + 3 Y[j] - Y[j+1] = 0", {}, r"Y\[j\] is 3.*lost factor of Δx²"),
    ("fin", "Y[i-1] - (2 + m h^2) Y[i] + Y[i+1] = 0", {}, "lost factor of m"),
    ("fin", "Y[i-1] - (1 + h^2) Y[i] + Y[i+1] = 0", {}, "lost factor of 2"),
    ("fin", "(Y[i-1] - 2 Y[i] + Y[i+1])/dx = Y[i]", {}, "Δx"),
    ("fin", "Y[i-1] - 2.0625 Y[i] + Y[i+1] = 0", {}, "give it: n or dx"),
    ("fin", "Y[i-1] - 2.07 Y[i] + Y[i+1] = 0", FOUR, r"is -2\.07, but should be -2\.0625"),
    ("fin", "1.0 Y[i-1] - 2.0 Y[i] + 1.0 Y[i+1] = 0", FOUR, "left out"),
    ("fin", "(Y[i-1] - 2 Y[i] + Y[i+1])/0.25^2 = -Y[i]", FOUR, "sign"),
    ("fin", "(Y[i-1] - 2 Y[i] + Y[i+1])/0.33^2 = -Y[i]", {"n": 3}, r"Y\[i\]"),
    ("fin", "-2.0625 Y[1] + Y[2] = 10", FOUR, "no node value.*sign"),
    ("fin", "5 Y[0] - 2.0625 Y[1] + Y[2] = 40", FOUR, r"Y\[0\]"),
    ("fin", "Y[3] - 2.0625 Y[4] = 0", FOUR, "row at the end"),
    ("fin", "-Y[N-1] + (2 + 2 dx + dx^2) Y[N] = 0", END, r"Y\[N-1\] is -1, but should be -2.*factor of 2"),
    ("fin", "-2 Y[N-1] + (2 - 2 dx + dx^2) Y[N] = 0", END, "sign"),
    ("fin", "(1 + dx) Y[N] = Y[N-1]", END, "one-sided.*first order in x"),
    ("fin", "(3 + 2 dx) Y[N] - 4 Y[N-1] + Y[N-2] = 0", END, "second-order one-sided"),
    ("fin", "Y[N+1] = Y[N-1] - dx Y[N]", END, "ghost relation.*factor of 2"),
    ("fin", "Y[N+1] = Y[N-1] + 2 dx Y[N]", END, "sign"),
    ("fin", "Y[N-1] - (2 + dx^2) Y[N] + Y[N+1] = 0", END, "still holds a ghost"),
    ("fin", "-2 Y[N-1] + (2 + 2 dx + dx^2) Y[N] = 0", START, "row at the end of x"),
    ("fin", "Y[N-2] - (2 + dx^2) Y[N-1] + Y[N] = 0", END, "interior row"),
    ("fin", "Y[i+1] - 2 Y[i] + Y[i-1] = dx^2/12 (Y[i+1] + 10 Y[i] + Y[i-1])", {}, "consistent.*fourth order in x"),
    ("fin", "-Y[i-2] + 16 Y[i-1] - 30 Y[i] + 16 Y[i+1] - Y[i+2] = 12 dx^2 Y[i]", {}, "fourth-order differences"),
    ("fin", "(Y[i] + 1)^2 = Y[i]^2 + 2 Y[i] + 1", {}, "matches no equation"),
    ("fin boundary=one-sided", "-2 Y[N-1] + (2 + 2 dx + dx^2) Y[N] = 0", END, "ghost-node closure"),
    ("pipe", "(1 + dr/(2 r)) T[i-1] - 2 T[i] + (1 - dr/(2 r)) T[i+1] = 0", {}, "sign"),
    ("pipe", "(T[i+1] - 2 T[i] + T[i-1])/h^2 + (T[i+1] - T[i-1])/(r h) = 0", {}, "division by 2"),
    ("pipe", "(T[i+1] - 2 T[i] + T[i-1])/h^2 + (T[i+1] - T[i])/(r h) = 0", {}, "first order in r"),
    ("pipe", "11 T[1] - 24 T[2] + 13 T[3] = 0", {"n": 5}, r"T\[\d\]"),
    ("general", "P[i] (y[i+1] - 2 y[i] + y[i-1])/dx^2 + Q[i] (y[i+1] - y[i-1])/(2 dx) = S[i+1]", {}, "wrong node"),
    ("flux", "k[i] (y[i+1] - 2 y[i] + y[i-1]) = -dx^2", {}, r"y\[i-1\]"),
    ("radiating", "T[i-1] - 2 T[i] + T[i+1] = c (T[i]^4 - T_a^4)", {}, "Δx²"),
    ("radiating", "T[i-1] - 2 T[i] + T[i+1] = c dx^2 (T[i] - T_a)^4", {}, r"T\[i\]"),
    ("radiating", "T[i-1] - 2 T[i] + T[i+1] + 6.25e-10 T[i]^4 + 5.06 = 0", FOUR, r"T\[i\]⁴.*sign"),
    ("bratu", "u[i+1] + u[i-1] = 2 u[i] - dx^2 exp(-u[i])", {}, "missing"),
    ("beam", "5 w[1] - 4 w[2] + w[3] = q dx^4", START, r"w\[1\] is 5, but should be 7"),
    ("coupled", "v[i-1] - 2 v[i] + v[i+1] = 4 dx^2 u[i]", {}, "row for v.*left out"),
    ("heat time=ftcs", "U[i,j+1] = r U[i-1,j] + (1 - r) U[i,j] + r U[i+1,j]", R, r"U\[i,j\] is.*2 ?r.*factor of 2"),
    ("heat time=ftcs", "-r U[i-1,j+1] + (1 + 2 r) U[i,j+1] - r U[i+1,j+1] = U[i,j]", R, "BTCS.*first order in t"),
    ("heat time=ftcs", "U[i,j+1] = r U[i-1,j+1] + (1 - 2 r) U[i,j] + r U[i+1,j]", R, "wrong time level"),
    ("heat time=ftcs", "U[i,j+1] = U[i,j-1] + 2 r (U[i-1,j] - 2 U[i,j] + U[i+1,j])", R, "three-level.*unstable"),
    ("heat time=ftcs", "(1 + 2r) U[i,j+1] = (1 - 2r) U[i,j-1] + 2 r (U[i-1,j] + U[i+1,j])", R, "consistent only if"),
    (
        "heat time=ftcs",
        "U[i,l+1] = U[i,l] + 0.0123 (U[i+1,l] - 2 U[i,l] + U[i-1,l])",
        {"n": 5, "dt": 0.001},
        "0.020875",
    ),
    ("heat time=ftcs", "U[0,j+1] = (1 - 2 r (1 - dx C)) U[0,j] + 2 r U[1,j] - 2 r dx C V", R | START, "sign"),
    ("heat time=btcs", "U[i,n+1] = U[i,n] + r (U[i-1,n] - 2 U[i,n] + U[i+1,n])", R, "explicit"),
    ("heat", "-r U[i-1,n+1] + (1 + 2r) U[i,n+1] - r U[i+1,n+1] = r U[i-1,n] + (1 - 2r) U[i,n] + r U[i+1,n]", R, "2"),
    ("heated time=btcs", "u[i,n+1] - u[i,n] = r (u[i-1,n+1] - 2 u[i,n+1] + u[i+1,n+1]) + dt x t", {}, "time level"),
    ("advection time=ftcs advection=upwind", "u[i,n+1] = (1 + C) u[i,n] - C u[i+1,n]", NU, "unstable"),
    ("advection time=ftcs advection=upwind", "u[i,n+1] = u[i,n] - C/2 (u[i+1,n] - u[i-1,n])", NU, "central"),
    ("wave", "u[i,j+1] = 2 (1 - C^2) u[i,j] + C^2 (u[i+1,j] + u[i-1,j]) + u[i,j-1]", NU, r"u\[i,j-1\].*sign"),
    (SWIRL, f"u[i,n+1] = u[i,n] - dt/dx u[i,n] {BEHIND}", {}, "one direction"),
    ("wave", "u[i,1] = u[i,0]", {}, "forward difference for the initial velocity"),
    ("plate", "T[i+1,j+1] + T[i-1,j+1] + T[i+1,j-1] + T[i-1,j-1] = 4 T[i,j]", {}, r"second order in x and y\.$"),
    ("wave", "u[i,1] = 2 (1 - C^2) u[i,0] + C^2 (u[i+1,0] + u[i-1,0])", NU, "first step.*2"),
    (
        "plate",
        "T[i+1,j] + T[i-1,j] + T[i,j+1] + T[i,j-1] = 4 T[i,j]",
        {"n": {"x": 4, "y": 8}},
        "steps in space are equal",
    ),
    ("plate", "T[i+1,0] + T[i-1,0] + T[i,1] - 4 T[i,0] = 0", BOTTOM, r"T\[i,1\] is 1, but should be 2"),
    ("plate", "T[i,0] = T[i,1]", BOTTOM, "one-sided"),
    (
        "cooling time=adi",
        "-a T[i-1,j,n+1/2] + (1 + 2a) T[i,j,n+1/2] - a T[i+1,j,n+1/2] "
        "= b T[i,j-1,n] + (1 - 2b) T[i,j,n] + b T[i,j+1,n]",
        HALF,
        "other order",
    ),
]


@pytest.mark.parametrize(("name", "answer", "options"), RIGHT)
def test_a_right_equation_is_accepted(name, answer, options):
    verdict = fdgen.check(scheme(name), answer, **options)
    assert verdict.ok, verdict.message


@pytest.mark.parametrize(("name", "answer", "options", "says"), WRONG)
def test_a_wrong_equation_is_told_why(name, answer, options, says):
    verdict = fdgen.check(scheme(name), answer, **options)
    assert not verdict.ok
    assert re.search(says, verdict.message, re.S), verdict.message


@pytest.mark.parametrize(
    ("name", "answer", "options", "says"),
    [
        ("fin", "Y[i-1] - (2 + s) Y[i] + Y[i+1] = 0", {}, "'s' is not a name.*in let"),
        ("fin", "Y[i-1] - 2.5 Y[i] + = 0", {}, r"2\.5 Y\[i\] \+ = 0"),
        ("fin", "Y[i-1] + Y[j] = 0", {}, "one letter"),
        ("fin", "2 Y[3] - 2.5625 Y[4] = 0", END, "Which node is the last"),
        ("fin", "Y[0] = 10", {"where": {"y": "end"}}, "no space variable"),
        ("fin", "Y[0] = 10", {"where": {"x": "middle"}}, "'start' or its 'end'"),
        ("fin", "Y[0] = 10", {"lett": {}}, "Did you mean 'let'"),
        ("fin method=shooting", "Y[0] = 10", {}, "Check your numbers"),
        ("heat time=rk4", "U[i,n+1] = U[i,n]", {}, "rk4"),
    ],
)
def test_what_cannot_be_marked_is_refused(name, answer, options, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.check(scheme(name), answer, **options)


def test_a_sympy_equation_is_marked_like_text():
    Y, k, step = sp.IndexedBase("Y"), sp.Symbol("k"), scheme("fin").steps["x"]
    assert fdgen.check(scheme("fin"), sp.Eq(Y[k - 1] + Y[k + 1], (2 + step**2) * Y[k]))
    assert fdgen.check(scheme("fin"), Y[k - 1] + Y[k + 1] - 2.06 * Y[k], n=4)
    assert not fdgen.check(scheme("fin"), Y[k - 1] + Y[k + 1] - 2.05 * Y[k], n=4)


@pytest.mark.parametrize("name", ["beam", "coupled", "general", "heat", "sphere", "plate"])
def test_the_schemes_own_rows_are_right(name):
    for row in (*scheme(name).interior, *scheme(name).boundaries):
        assert fdgen.check(scheme(name), row.equation, where=row.where), row


def test_the_row_of_an_eigenvalue_problem():
    column = fdgen.derive(fdgen.Problem("y'' + p^2 y = 0", ["y(0) = 0", "y(1) = 0"], UNIT, eigenvalue="p"))
    assert fdgen.check(column, "y[i-1] - (2 - h^2 p^2) y[i] + y[i+1] = 0")
    assert not fdgen.check(column, "y[i-1] - (2 + h^2 p^2) y[i] + y[i+1] = 0")


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.sampled_from(["1", "-3", "2/dx^2", "m^2 + 1"]),
    st.integers(-3, 3),
    st.integers(0, 2),
    st.sampled_from(["1", "-1", "2", "dx", "1001/1000"]),
)
def test_any_scaling_and_shift_is_right_and_any_changed_term_is_wrong(scale, shift, changed, factor):
    terms = [f"{weight} Y[k + {shift + offset}]" for offset, weight in enumerate(["1", "(-2 - m^2 dx^2)", "1"])]
    terms[changed] += f" * ({factor})"
    assert fdgen.check(scheme("fin"), f"({scale}) ({' + '.join(terms)}) = 0").ok == (factor == "1")
