"""A number for kernels that holds `LANES` values, one for each replicate say, and is worked on as one vector.

Kernels can add, subtract, multiply and divide it, with plain numbers too, and pass it to the functions here. Every
operation is IEEE's own in each lane, so a result depends on neither its lane nor its neighbours. The Python bodies
say what each function does, and run if compiling is off. After an edit here, delete numba's cached kernels.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from fishmse_common.settings import Array

LANES = 8
Lanes = Any
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_ROOT_HALF, _LOG_TWO = math.sqrt(0.5), math.log(2)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def load(rows: Array, row: int) -> Lanes:
    """A row of a C-ordered array [..., lane], counted through all the axes before the last. Bounds are not checked."""
    return rows.reshape(-1, LANES)[row].copy()


def store(rows: Array, row: int, values: Lanes) -> None:
    """Fill the row that `load` reads."""
    rows.reshape(-1, LANES)[row] = values


@register_jitable
def aligned(rows: int) -> Array:
    """An empty array [row, lane] whose rows do not straddle cache lines."""
    spare = np.empty((rows + 1) * LANES)
    first = -(np.int64(spare.ctypes.data) // 8) % LANES
    return spare[first : first + rows * LANES].reshape(rows, LANES)


def spread(value: float) -> Lanes:
    """One value in every lane."""
    return np.full(LANES, value)


def if_above(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` where `left` > `right`. Elsewhere, and where either is NaN, `otherwise`."""
    return np.where(left > right, then, otherwise)


def _fraction(values: Lanes) -> Lanes:
    return np.frexp(values)[0]


def _exponent(values: Lanes) -> Lanes:
    return np.frexp(values)[1]


@register_jitable
def exp(values: Lanes) -> Lanes:
    """The 128th power of a Taylor series: good to 13 digits within ±12, and never negative."""
    x = values * (1 / 128)
    square = x * x
    tail = 1 / 720 + x * (1 / 5040) + square * (1 / 40320)
    power = 1 + (x + square * (1 / 2 + x * (1 / 6) + square * (1 / 24 + x * (1 / 120) + square * tail)))
    for _ in range(7):
        power = power * power
    return power


@register_jitable
def log(values: Lanes) -> Lanes:
    """To 13 decimals, for finite values above 0: a power of 2, and the series of 2·artanh for the rest."""
    x = (_fraction(values) - _ROOT_HALF) / (_fraction(values) + _ROOT_HALF)
    square = x * x
    fourth = square * square
    tail = 1 / 9 + square * (1 / 11) + fourth * (1 / 13 + square * (1 / 15))
    series = 1 + square * (1 / 3) + fourth * (1 / 5 + square * (1 / 7) + fourth * tail)
    return (_exponent(values) - 0.5) * _LOG_TWO + 2 * x * series


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Callable[..., Any], count: int, build: Callable[..., Any]) -> None:
    """Compile calls with `count` arguments, of which one at least is in lanes, as `build(builder, *vectors)`."""

    def kind_of(*kinds: Any) -> Any:
        known = all(kind == _TYPE or isinstance(kind, types.Integer | types.Float) for kind in kinds)
        return _TYPE if known and (_TYPE in kinds or function is spread) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *(_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    typers = {1: lambda a: kind_of(a), 2: lambda a, b: kind_of(a, b), 4: lambda a, b, c, d: kind_of(a, b, c, d)}
    type_callable(function)(lambda _: typers[count])
    for kinds in product((_LanesType, types.Number), repeat=count):
        if _LanesType in kinds or function is spread:
            lower_builtin(function, *kinds)(lower)


def _fraction_bits(builder: Any, values: Any) -> Any:
    digits = builder.and_(builder.bitcast(values, _BITS), _BITS([2**52 - 1] * LANES))
    return builder.bitcast(builder.or_(digits, _BITS([1022 << 52] * LANES)), _VECTOR)


def _exponent_bits(builder: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values, _BITS), _BITS([52] * LANES))
    return builder.sitofp(builder.sub(biased, _BITS([1022] * LANES)), _VECTOR)


for _name, _build in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, getattr(ir.IRBuilder, _build))
_define(spread, 1, lambda _, values: values)
_define(if_above, 4, lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered(">", a, b), *choices))
_define(_fraction, 1, _fraction_bits)
_define(_exponent, 1, _exponent_bits)


def _is_rows(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == types.float64


type_callable(load)(lambda _: lambda rows, row: _TYPE if _is_rows(rows) else None)
type_callable(store)(lambda _: lambda rows, row, values: types.none if _is_rows(rows) else None)


@lower_builtin(load, types.Array, types.Integer)
@lower_builtin(store, types.Array, types.Integer, types.Any)
def _reach(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0]).data
    row = builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])
    if len(values) == 2:
        return builder.load(row, align=8)
    builder.store(_vector(context, builder, values[2], signature.args[2]), row, align=8)
    return context.get_dummy_value()
