"""Random bits to lifetimes, through tables that make every distribution equally fast.

32 bits u stand for the probability (u + 1/2) / 2^32. Its distance from the nearer of 0 and 1,
written as a float, picks one of 16 bins an octave, so bins shrink toward both ends, where quantile
functions are steep. A bin holds a cubic in single precision, good to about 1e-7 of the scale.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import carray
from numpy.typing import NDArray

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.compiler import compiled
from dmsms_dask.model.draws.lifetimes import Atoms, Curve, Law
from dmsms_dask.model.draws.streams import PAGE, random_bits
from dmsms_dask.model.draws.vectors import (
    F32,
    I32,
    I64,
    Lanes,
    Memory,
    joined,
    on_stack,
    vector_routine,
)

_BIN_BITS = 4
_FRACTION_BITS = 23 - _BIN_BITS
_BINS = (32 << _BIN_BITS) + 1  # distances 2^-1 to 2^31; rounding can reach the last
_FIRST_BIN = 126 << _BIN_BITS  # the leading bits of the float 0.5
_FOR_EVER = 1e20  # later than any horizon, and far from overflow


class Quantiles(NamedTuple):
    """Law i draws scale[i] × a cubic among those from cubics[start[i]] on."""

    cubics: NDArray[np.float32]  # flat, four coefficients each
    start: IntArray
    atoms: IntArray  # how many values a discrete law has; 0 for a curve
    scale: FloatArray


def tabulate(laws: Sequence[Law]) -> Quantiles:
    starts: dict[Law, int] = {}
    tables, rows, size = [np.empty((0, 4))], [], 0
    for law in laws:
        standard, scale = _standardised(law)
        if standard not in starts:
            tables.append(_curve(standard) if isinstance(standard, Curve) else _steps(standard))
            starts[standard], size = size, size + tables[-1].size
        rows.append((starts[standard], len(law.values) if isinstance(law, Atoms) else 0, scale))
    start, atoms, scales = np.array(rows, dtype=float).reshape(-1, 3).T.copy()
    cubics = np.concatenate(tables, axis=None, dtype=np.float32)
    return Quantiles(cubics, start.astype(np.int64), atoms.astype(np.int64), scales)


def _standardised(law: Law) -> tuple[Law, float]:
    if isinstance(law, Curve):
        return replace(law, scale=1.0), law.scale
    return (Atoms((1.0,)), law.values[0]) if len(law.values) == 1 else (law, 1.0)


def _steps(law: Atoms) -> FloatArray:
    return np.pad(np.minimum(law.values, _FOR_EVER)[:, None], ((0, 0), (0, 3)))


def _curve(law: Curve) -> FloatArray:
    """Cubics through Chebyshev nodes, of shape (bins, lower and upper tail, 4)."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2 / 2**_BIN_BITS
    octave, step = np.divmod(np.arange(_BINS)[:, None], 2**_BIN_BITS)
    near = np.ldexp(1 + step / 2**_BIN_BITS + nodes, octave - 33)
    values = np.stack([law.quantile(near, 1 - near), law.quantile(1 - near, near)], axis=1)
    values = np.minimum(values, _FOR_EVER)
    # Newton's form, in plain arithmetic: a linear solver would round differently on each CPU.
    for order in range(1, 4):
        values[..., order:] = np.diff(values[..., order - 1 :]) / (nodes[order:] - nodes[:-order])
    for order in (2, 1, 0):
        values[..., order:3] -= nodes[order] * values[..., order + 1 :]
    return np.where(np.abs(values) < 1e-25, 0.0, values)  # subnormal floats are slow


@vector_routine
def locate_on_curve(builder: ir.IRBuilder, bits: Memory, fractions: Memory, at: ir.Value) -> None:
    """Replace a page of bits by the places of their cubics, and note where in the bin each is."""
    word = bits.load(at, PAGE)
    upper = word.sign_mask()
    distance = ((word ^ upper).convert("sitofp", F32) + 0.5).view(I32)
    bits.store(at, (((distance >> _FRACTION_BITS) - _FIRST_BIN) << 3) | (upper & 4))
    fractions.store(at, ((distance & (2**_FRACTION_BITS - 1)) | 0x3F800000).view(F32) - 1.0)


@vector_routine
def locate_among_atoms(
    builder: ir.IRBuilder, bits: Memory, fractions: Memory, at: ir.Value, atoms: ir.Value
) -> None:
    chosen = (bits.load(at, PAGE).convert("zext", I64) * atoms) >> 32
    bits.store(at, chosen.convert("trunc", I32) << 2)
    fractions.store(at, fractions.load(at, PAGE).spread(0.0))


@vector_routine
def look_up(
    builder: ir.IRBuilder,
    cubics: Memory,
    start: ir.Value,
    places: Memory,
    fractions: Memory,
    at: ir.Value,
) -> None:
    """Replace a page of fractions by the standard lifetimes at them."""
    table, places, fractions = cubics.after(start), places.after(at), fractions.after(at)
    for half in (0, PAGE // 2):
        # Plain loads and a transpose: gather instructions are slow or absent on most CPUs.
        rows = [table.load(builder.zext(places.item(half + i), I64), 4) for i in range(PAGE // 2)]
        c0, c1, c2, c3 = _transposed([joined(rows[i::4]) for i in range(4)])
        t = fractions.load(half, PAGE // 2)
        fractions.store(half, ((c3 * t + c2) * t + c1) * t + c0)


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """Transpose each 4 × 4 tile of four vectors."""

    def mix(x: Lanes, y: Lanes, tile: tuple[int, ...]) -> Lanes:
        return x.pick(y, [i + j % 4 + j // 4 * x.width for i in range(0, x.width, 4) for j in tile])

    return [
        mix(mix(rows[0], rows[1], pairs), mix(rows[2], rows[3], pairs), halves)
        for pairs in ((0, 4, 1, 5), (2, 6, 3, 7))
        for halves in ((0, 1, 4, 5), (2, 3, 6, 7))
    ]


@compiled
def draw_page(
    quantiles: Quantiles,
    law: int,
    key: np.uint64,
    mark: np.uint64,
    page: int,
    draw: int,
    out: FloatArray,
) -> None:
    """Fill `out` with the 32 values that the slot `draw` takes on a page of replications."""
    bits, values = carray(on_stack(np.uint32), PAGE), carray(on_stack(np.float32), PAGE)
    random_bits(key, mark, page, draw, bits, 0)
    if quantiles.atoms[law]:
        locate_among_atoms(bits, values, 0, quantiles.atoms[law])
    else:
        locate_on_curve(bits, values, 0)
    look_up(quantiles.cubics, quantiles.start[law], bits, values, 0)
    scale = quantiles.scale[law]
    for lane in range(PAGE):
        out[lane] = max(values[lane] * scale, 0.0)
