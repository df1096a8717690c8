"""LPC poles from autocorrelations, by Levinson-Durbin and root finding, eight frames at a time.

tests/references/formants.py is the plain version that this matches. Aberth's (1973) iteration finds
all roots at once and has no branches, so frames can share a register.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.jit import LANES
from vtools.jit.simd import broadcast, fma, if_less, inline, load, maximum, minimum, sqrt, store

_MAX_ITERATIONS = 40
_TOLERANCE = 1e-3**2  # squared step; convergence is cubic, so a step this small is the last
_MIN_IMAGINARY = 1e-3  # a root nearer the axis than this is no resonance
_EPSILON = 1e-30  # digital silence then has no poles
_NONE = -2.0  # no cosine, so it sorts last


@inline
def _levinson(lags: Array, frame: int, order: int, coeffs: Array) -> None:
    """The LPC polynomial, without its leading 1, goes into the rows of `coeffs`."""
    width = lags.shape[1]
    error = load(lags, frame) + _EPSILON
    for step in range(order):
        total = load(lags, (step + 1) * width + frame)
        for term in range(step):
            total = fma(
                load(coeffs, term * LANES), load(lags, (step - term) * width + frame), total
            )
        reflection = maximum(minimum(total / error * -1.0, 0.99999), -0.99999)
        for low in range((step + 1) // 2):
            high = step - 1 - low
            first, second = load(coeffs, low * LANES), load(coeffs, high * LANES)
            store(coeffs, low * LANES, fma(reflection, second, first))
            store(coeffs, high * LANES, fma(reflection, first, second))
        store(coeffs, step * LANES, reflection)
        error = error * (1.0 - reflection * reflection)


@inline
def _complex_fma(a: Any, b: Any, real: Any, imaginary: Any) -> Any:
    """The complex a * b + (real, imaginary). `a` and `b` are pairs of real and imaginary parts."""
    return fma(a[0], b[0], real) - a[1] * b[1], fma(a[0], b[1], fma(a[1], b[0], imaginary))


@inline
def _aberth_step(coeffs: Array, order: int, roots: Array, steps: Array, which: int) -> None:
    """Aberth's step for one root: Newton's, with the other roots divided out of the polynomial."""
    z = load(roots, 2 * which * LANES), load(roots, (2 * which + 1) * LANES)
    value, derivative = (broadcast(1.0), broadcast(0.0)), (broadcast(0.0), broadcast(0.0))
    pull_x = pull_y = broadcast(0.0)
    for other in range(order):
        derivative = _complex_fma(derivative, z, value[0], value[1])
        value = _complex_fma(value, z, load(coeffs, other * LANES), 0.0)
        x, y = load(roots, 2 * other * LANES) - z[0], z[1] - load(roots, (2 * other + 1) * LANES)
        scale = 1.0 / fma(x, x, fma(y, y, 1e-15))  # a root's distance from itself adds nothing
        pull_x, pull_y = fma(x, scale, pull_x), fma(y, scale, pull_y)
    x, y = _complex_fma(value, (pull_x, pull_y), derivative[0], derivative[1])
    scale = 1.0 / fma(x, x, fma(y, y, 1e-25))
    store(steps, 2 * which * LANES, fma(value[0], x, value[1] * y) * scale)
    store(steps, (2 * which + 1) * LANES, (value[1] * x - value[0] * y) * scale)


@inline
def _find_roots(coeffs: Array, order: int, roots: Array, steps: Array) -> None:
    for _ in range(_MAX_ITERATIONS):
        for which in range(order):
            _aberth_step(coeffs, order, roots, steps, which)
        furthest = broadcast(0.0)
        for offset in range(0, 2 * order * LANES, LANES):
            step = load(steps, offset)
            store(roots, offset, maximum(minimum(load(roots, offset) - step, 1.5), -1.5))
            furthest = maximum(furthest, step * step)
        worst = 0.0
        for lane in range(LANES):
            worst = max(worst, furthest[lane])
        if worst < _TOLERANCE:
            break


@inline
def _keep_lowest(
    roots: Array, order: int, limits: Array, cosines: Array, radii: Array, frame: int
) -> None:
    """An insertion sort of the roots that can be formants, by falling cosine."""
    slots, width = cosines.shape
    for slot in range(slots):
        store(cosines, slot * width + frame, broadcast(_NONE))
        store(radii, slot * width + frame, broadcast(1.0))
    for which in range(order):
        x, y = load(roots, 2 * which * LANES), load(roots, (2 * which + 1) * LANES)
        radius = sqrt(fma(x, x, fma(y, y, 1e-20)))
        cosine = if_less(y, _MIN_IMAGINARY, _NONE, if_less(radius, limits[0], _NONE, x / radius))
        cosine = if_less(cosine, limits[1], cosine, _NONE)
        for slot in range(slots):
            offset = slot * width + frame
            held, held_radius = load(cosines, offset), load(radii, offset)
            store(cosines, offset, maximum(held, cosine))
            store(radii, offset, if_less(held, cosine, radius, held_radius))
            radius, cosine = if_less(held, cosine, held_radius, radius), minimum(held, cosine)


@inline
def _shift_if_f1_missing(limit: float, cosines: Array, radii: Array, frame: int) -> None:
    """If the lowest pole is too high for F1, leave F1 empty and number the poles from F2."""
    slots, width = cosines.shape
    first, cosine, radius = load(cosines, frame), broadcast(_NONE), broadcast(1.0)
    for slot in range(slots):
        offset = slot * width + frame
        held, held_radius = load(cosines, offset), load(radii, offset)
        store(cosines, offset, if_less(first, limit, cosine, held))
        store(radii, offset, if_less(first, limit, radius, held_radius))
        cosine, radius = held, held_radius


@inline
def run(lags: Array, plan: Any, work: Array, poles: Array) -> None:
    """`lags` is ceilings x lags x frames. `poles` is (cosine, radius) x ceilings x poles x frames."""
    orders, limits, initial_roots = plan
    coeffs, roots, steps = work[0], work[1], work[2]
    for index in range(len(orders)):
        order = orders[index]
        for frame in range(0, lags.shape[2], LANES):
            _levinson(lags[index], frame, order, coeffs)
            for row in range(2 * order):
                store(roots, row * LANES, broadcast(initial_roots[index, row]))
            _find_roots(coeffs, order, roots, steps)
            _keep_lowest(roots, order, limits[index], poles[0, index], poles[1, index], frame)
            _shift_if_f1_missing(limits[index, 2], poles[0, index], poles[1, index], frame)
