"""From autocorrelations to the poles of their linear predictors, eight frames at a time.

tests/references/formants.py is the plain version that this matches. Aberth's (1973) iteration finds
all roots at once and has no branches, so frames can share a register.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.jit import LANES
from vtools.jit.simd import (
    fill,
    fma,
    if_less,
    larger,
    load,
    part,
    root,
    smaller,
    store,
)

_MOST_ROUNDS = 40
_SETTLED = 1e-3**2  # a round triples the digits, so one that moves no root further is the last
_REAL = 1e-3  # a root nearer the axis than this is no resonance
_TRACE = 1e-30  # digital silence then has no poles
_NONE = -2.0  # no cosine, so it sorts last


@part
def _levinson(lags: Array, at: int, order: int, terms: Array) -> None:
    """The predictor's polynomial, without its leading 1, goes into the rows of `terms`."""
    width = lags.shape[1]
    error = load(lags, at) + _TRACE
    for step in range(order):
        total = load(lags, (step + 1) * width + at)
        for term in range(step):
            total = fma(load(terms, term * LANES), load(lags, (step - term) * width + at), total)
        reflection = larger(smaller(total / error * -1.0, 0.99999), -0.99999)
        for low in range((step + 1) // 2):
            high = step - 1 - low
            first, second = load(terms, low * LANES), load(terms, high * LANES)
            store(terms, low * LANES, fma(reflection, second, first))
            store(terms, high * LANES, fma(reflection, first, second))
        store(terms, step * LANES, reflection)
        error = error * (1.0 - reflection * reflection)


@part
def _times_plus(a: Any, b: Any, real: Any, imaginary: Any) -> Any:
    return fma(a[0], b[0], real) - a[1] * b[1], fma(a[0], b[1], fma(a[1], b[0], imaginary))


@part
def _move(terms: Array, order: int, roots: Array, moves: Array, own: int) -> None:
    """Newton's step, with the other roots divided out of the polynomial."""
    z = load(roots, 2 * own * LANES), load(roots, (2 * own + 1) * LANES)
    value, slope = (fill(1.0), fill(0.0)), (fill(0.0), fill(0.0))
    pull_x = pull_y = fill(0.0)
    for other in range(order):
        slope = _times_plus(slope, z, value[0], value[1])
        value = _times_plus(value, z, load(terms, other * LANES), 0.0)
        x, y = load(roots, 2 * other * LANES) - z[0], z[1] - load(roots, (2 * other + 1) * LANES)
        scale = 1.0 / fma(x, x, fma(y, y, 1e-15))  # a root's distance from itself adds nothing
        pull_x, pull_y = fma(x, scale, pull_x), fma(y, scale, pull_y)
    x, y = _times_plus(value, (pull_x, pull_y), slope[0], slope[1])
    scale = 1.0 / fma(x, x, fma(y, y, 1e-25))
    store(moves, 2 * own * LANES, fma(value[0], x, value[1] * y) * scale)
    store(moves, (2 * own + 1) * LANES, (value[1] * x - value[0] * y) * scale)


@part
def _find_roots(terms: Array, order: int, roots: Array, moves: Array) -> None:
    for _ in range(_MOST_ROUNDS):
        for own in range(order):
            _move(terms, order, roots, moves, own)
        furthest = fill(0.0)
        for at in range(0, 2 * order * LANES, LANES):
            move = load(moves, at)
            store(roots, at, larger(smaller(load(roots, at) - move, 1.5), -1.5))
            furthest = larger(furthest, move * move)
        worst = 0.0
        for lane in range(LANES):
            worst = max(worst, furthest[lane])
        if worst < _SETTLED:
            break


@part
def _keep_lowest(
    roots: Array, order: int, limits: Array, cosines: Array, radii: Array, at: int
) -> None:
    """An insertion sort of the roots that can be formants, by falling cosine."""
    slots, width = cosines.shape
    for slot in range(slots):
        store(cosines, slot * width + at, fill(_NONE))
        store(radii, slot * width + at, fill(1.0))
    for own in range(order):
        x, y = load(roots, 2 * own * LANES), load(roots, (2 * own + 1) * LANES)
        radius = root(fma(x, x, fma(y, y, 1e-20)))
        cosine = if_less(y, _REAL, _NONE, if_less(radius, limits[0], _NONE, x / radius))
        cosine = if_less(cosine, limits[1], cosine, _NONE)
        for slot in range(slots):
            place = slot * width + at
            held, held_radius = load(cosines, place), load(radii, place)
            store(cosines, place, larger(held, cosine))
            store(radii, place, if_less(held, cosine, radius, held_radius))
            radius, cosine = if_less(held, cosine, held_radius, radius), smaller(held, cosine)


@part
def _mark_lost_first(limit: float, cosines: Array, radii: Array, at: int) -> None:
    """Where the lowest pole is too high for F1, every pole moves up a place."""
    slots, width = cosines.shape
    first, cosine, radius = load(cosines, at), fill(_NONE), fill(1.0)
    for slot in range(slots):
        place = slot * width + at
        held, held_radius = load(cosines, place), load(radii, place)
        store(cosines, place, if_less(first, limit, cosine, held))
        store(radii, place, if_less(first, limit, radius, held_radius))
        cosine, radius = held, held_radius


@part
def run(lags: Array, plan: Any, work: Array, found: Array) -> None:
    """`lags` is analyses x lags x frames. `found` gets cosines and radii: analyses x poles x frames."""
    orders, limits, guesses = plan
    terms, roots, moves = work[0], work[1], work[2]
    for index in range(len(orders)):
        order = orders[index]
        for at in range(0, lags.shape[2], LANES):
            _levinson(lags[index], at, order, terms)
            for row in range(2 * order):
                store(roots, row * LANES, fill(guesses[index, row]))
            _find_roots(terms, order, roots, moves)
            _keep_lowest(roots, order, limits[index], found[0, index], found[1, index], at)
            _mark_lost_first(limits[index, 2], found[0, index], found[1, index], at)
