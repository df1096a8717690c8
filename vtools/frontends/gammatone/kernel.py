"""The gammatone bank's SIMD kernel. tests/references/gammatone.py is its reference implementation.

Eight channels share a SIMD register, and filter a tile (a short run of samples) with their state
held in registers. A section's past outputs are also the next section's past inputs, so they are
stored once.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.gammatone.runner import TILE
from vtools.jit import BLOCK, LANES
from vtools.jit.framing import add_to_frames, copy_to_frames
from vtools.jit.simd import broadcast, fma, inline, load, store

# These keep silence away from denormals, which are slow on some processors, and from log(0).
_TINY, _MIN_ENERGY = 1e-18, 1e-24


@inline
def _section(x: Any, previous: Any, history: Any, zero: Any, poles: Any) -> Any:
    """One second-order section. `history` is its last two outputs, and the result replaces it."""
    return fma(poles[0], history[0], fma(poles[1], history[1], fma(zero, previous, x))), history[0]


@inline
def _filter(
    samples: Array, filters: Array, state: Array, out: Array, offset: int, summed: bool
) -> None:
    """Writes a row of `out` for each sample or, if `summed`, the energy of each block."""
    gain, poles = load(filters, 0), (load(filters, 8), load(filters, 16))
    a, b = (load(state, 0), load(state, 8)), (load(state, 16), load(state, 24))
    c, d = (load(state, 32), load(state, 40)), (load(state, 48), load(state, 56))
    previous, width = load(state, 64), out.shape[1]
    for block in range(len(samples) // BLOCK):
        energy = broadcast(_MIN_ENERGY)
        for step in range(BLOCK):
            time = block * BLOCK + step
            x = fma(gain, samples[time], _TINY)
            a = _section(x, previous, a, load(filters, 24), poles)
            b = _section(a[0], a[1], b, load(filters, 32), poles)
            c = _section(b[0], b[1], c, load(filters, 40), poles)
            d = _section(c[0], c[1], d, load(filters, 48), poles)
            previous, energy = x, fma(d[0], d[0], energy)
            if not summed:
                store(out, time * width + offset, d[0])
        if summed:
            store(out, block * width + offset, energy)
    for row, value in enumerate(a + b + c + d + (previous,)):
        store(state, row * LANES, value)


@inline
def run(samples: Array, first_sample: int, hop_samples: int, fixed: Any) -> None:
    """Filter one chunk of audio, which begins at `first_sample` of the recording, into frames.

    `fixed` holds the arguments that are the same for every chunk: the coefficients (groups x 7 x
    lanes), the filters' state (groups x 9 x lanes), scratch space (TILE x channels), the averaging
    window (empty for no averaging) and the output (frames x channels).
    """
    filters, state, out, weights, frames = fixed
    for start in range(0, len(samples), TILE):
        tile = samples[start : start + TILE]
        for group in range(len(filters)):
            # The last argument, `summed`, is a literal so that each branch compiles without a test.
            if len(weights):
                _filter(tile, filters[group], state[group], out, group * LANES, True)
            else:
                _filter(tile, filters[group], state[group], out, group * LANES, False)
        for block in range(len(tile) // BLOCK):
            time = first_sample + start + block * BLOCK
            if len(weights):
                add_to_frames(out[block], time, hop_samples, weights, frames)
            else:
                copy_to_frames(out[block * BLOCK :], time, hop_samples, frames)
