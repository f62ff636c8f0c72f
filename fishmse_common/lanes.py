"""A number for kernels that holds several values, one for each replicate say, and is worked on as one vector.

Kernels can add, subtract, multiply, divide and compare it, with plain numbers too, and pass it to `abs`, `min`, `max`,
`math.sqrt` and the functions here. Every operation is IEEE's own in each lane, so a result depends on neither its
lane nor its neighbours. The Python bodies say what each function does. After an edit here, delete numba's cached
kernels.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_jitable, register_model
from numpy.typing import NDArray

from fishmse_common.settings import Array

LANES = 8
"""The width of `load` and `spread`."""
SPAN = 32
"""The width of `read`. Several vectors at once hide the wait for each one's last result."""
Lanes = Any
_ROOT_HALF, _LOG_TWO = math.sqrt(0.5), math.log(2)
_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)


def load(rows: Array, row: int) -> Lanes:
    """A row of a C-ordered array [..., lane], counted through all the axes before the last. Bounds are not checked."""
    return rows.reshape(-1, LANES)[row].copy()


def store(rows: Array, row: int, values: Lanes) -> None:
    """Fill the row that `load` reads."""
    rows.reshape(-1, LANES)[row] = values


def read(rows: NDArray[Any], row: int, first: int) -> Lanes:
    """`SPAN` values of such a row of any length, from place `first`. Those past its end are 0.

    The array may also hold single precision, or flags.
    """
    values = rows.reshape(-1, rows.shape[-1])[row, first : first + SPAN]
    return np.pad(values, (0, SPAN - len(values))).astype(float)


def write(rows: NDArray[Any], row: int, first: int, values: Lanes) -> None:
    """Fill the places that `read` reads."""
    places = rows.reshape(-1, rows.shape[-1])[row, first : first + SPAN]
    places[:] = np.broadcast_to(values, SPAN)[: len(places)]


@register_jitable
def aligned(rows: int) -> Array:
    """An empty array [row, lane] whose rows do not straddle cache lines."""
    spare = np.empty((rows + 1) * LANES)
    first = -(np.int64(spare.ctypes.data) // 8) % LANES
    return spare[first : first + rows * LANES].reshape(rows, LANES)


def spread(value: float) -> Lanes:
    """One value in every lane."""
    return np.full(LANES, value)


def span(value: float) -> Lanes:
    """The same, as wide as `read`."""
    return np.full(SPAN, value)


def where(condition: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """A choice in each lane. A condition is a comparison, or several joined by `&`, `|` and `~`."""
    return np.where(condition, then, otherwise)


def anywhere(condition: Lanes) -> bool:
    """Whether it holds in any lane."""
    return bool(np.any(condition))


def total(values: Lanes) -> float:
    """The sum of the lanes, in their order."""
    return float(np.add.accumulate(values)[-1])


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a·b + c, in one instruction where the processor has it."""
    return a * b + c


def power_of_two(shifted: Lanes) -> Lanes:
    """2^n, from the double 1.5·2^52 + n, whose lowest bits hold n."""
    return 2.0 ** (shifted - 1.5 * 2**52)


def _fraction(values: Lanes) -> Lanes:
    return np.frexp(values)[0]


def _exponent(values: Lanes) -> Lanes:
    return np.frexp(values)[1]


@register_jitable
def if_above(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` where `left` > `right`. Elsewhere, and where either is NaN, `otherwise`."""
    return where(left > right, then, otherwise)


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


class _Vector(types.Type):
    """Numbers, or conditions. A plain number becomes one where it must."""

    def __init__(self, width: int, *, is_condition: bool = False) -> None:
        super().__init__(f"{'Conditions' if is_condition else 'Lanes'}{width}")
        self.width, self.is_condition = width, is_condition

    @property
    def machine(self) -> Any:
        return ir.VectorType(ir.IntType(1) if self.is_condition else _DOUBLE, self.width)

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) and not self.is_condition else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self.unify(context, other) else None


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.machine))


def _repeated(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


@lower_cast(types.Number, _Vector)
def _spread(context: Any, builder: Any, kind: Any, wanted: _Vector, value: Any) -> Any:
    return _repeated(builder, context.cast(builder, value, kind, types.float64), wanted.width)


def _declare(function: Callable[..., Any], signature_of: Callable[..., Any]) -> None:
    """`signature_of` takes the arguments' types, and gives None if they do not fit."""
    generic = lambda self, kinds, keywords: signature_of(*kinds)  # noqa: E731
    infer_global(function, types.Function(type("Template", (AbstractTemplate,), {"key": function, "generic": generic})))


def _define(function: Callable[..., Any], takes: str, gives: str, build: Callable[..., Any], *width: int) -> None:
    """Compile calls as `build(builder, *vectors)`. It `takes` n for numbers and c for conditions, and `gives` one of
    those, or b for a bool, or d for a double. A `width` serves where no argument has one."""

    def signature_of(*kinds: Any) -> Any:
        widths = {kind.width for kind in kinds if isinstance(kind, _Vector)} or set(width)
        if len(widths) != 1 or len(kinds) != len(takes):
            return None
        of = {"n": _Vector(*widths), "c": _Vector(*widths, is_condition=True), "b": types.boolean, "d": types.float64}
        plain = types.Integer | types.Float
        fit = (
            kind == of[each] or (each == "n" and isinstance(kind, plain))
            for kind, each in zip(kinds, takes, strict=True)
        )
        return of[gives](*map(of.get, takes)) if all(fit) else None

    _declare(function, signature_of)
    lower_builtin(function, *[_Vector] * len(takes))(lambda context, builder, _, values: build(builder, *values))


def _call(builder: Any, name: str, gives: Any, *values: Any) -> Any:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(gives, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _lane_by_lane(name: str) -> Callable[..., Any]:
    return lambda builder, *each: _call(builder, f"{name}.v{each[0].type.count}f64", each[0].type, *each)


def _on_bits(*steps: tuple[str, int], as_integer: bool = False) -> Callable[..., Any]:
    """Integer operations, each with a constant, on the bits of doubles."""

    def build(builder: Any, values: Any) -> Any:
        words = ir.VectorType(_WORD, values.type.count)
        bits = builder.bitcast(values, words)
        for name, constant in steps:
            bits = getattr(builder, name)(bits, words([constant] * words.count))
        return (builder.sitofp if as_integer else builder.bitcast)(bits, values.type)

    return build


def _total(builder: Any, values: Any) -> Any:
    return _call(builder, f"vector.reduce.fadd.v{values.type.count}f64", _DOUBLE, _DOUBLE(0), values)


def _any(builder: Any, condition: Any) -> Any:
    bits = ir.IntType(condition.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(condition, bits), bits(0))


for _name, _build in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), "nn", "n", getattr(ir.IRBuilder, _build))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), "nn", "c", lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b))
_define(operator.and_, "cc", "c", ir.IRBuilder.and_)
_define(operator.or_, "cc", "c", ir.IRBuilder.or_)
_define(operator.invert, "c", "c", ir.IRBuilder.not_)
_define(operator.neg, "n", "n", ir.IRBuilder.fneg)
_define(min, "nn", "n", lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_define(max, "nn", "n", lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
_define(abs, "n", "n", _lane_by_lane("fabs"))
_define(multiply_add, "nnn", "n", _lane_by_lane("fmuladd"))
_define(spread, "n", "n", lambda _, values: values, LANES)
_define(span, "n", "n", lambda _, values: values, SPAN)
_define(where, "cnn", "n", ir.IRBuilder.select)
_define(anywhere, "c", "b", _any)
_define(total, "n", "d", _total)
_define(math.sqrt, "n", "n", _lane_by_lane("sqrt"))
_define(power_of_two, "n", "n", _on_bits(("add", 1023), ("shl", 52)))
_define(_fraction, "n", "n", _on_bits(("and_", 2**52 - 1), ("or_", 1022 << 52)))
_define(_exponent, "n", "n", _on_bits(("lshr", 52), ("sub", 1022), as_integer=True))


def _declare_access(function: Callable[..., Any], width: int, places: int, stores: bool) -> None:
    """It takes an array and that many `places`, and then the values if it `stores`."""

    def signature_of(rows: Any, *_: Any) -> Any:
        if not (isinstance(rows, types.Array) and rows.layout == "C" and rows.dtype in _CONVERSIONS):
            return None
        place = rows, *[types.intp] * places
        return types.none(*place, _Vector(width)) if stores else _Vector(width)(*place)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.args[0]
        rows, (widen, narrow) = cgutils.create_struct_proxy(kind)(context, builder, values[0]), _CONVERSIONS[kind.dtype]
        length = _WORD(width) if places == 1 else builder.extract_value(rows.shape, kind.ndim - 1)
        first, size = (
            _WORD(0) if places == 1 else values[2],
            1 if kind.dtype == types.boolean else kind.dtype.bitwidth // 8,
        )
        start = builder.gep(rows.data, [builder.add(builder.mul(values[1], length), first)])
        stored, left = ir.VectorType(context.get_data_type(kind.dtype), width), builder.sub(length, first)
        spare, short = cgutils.alloca_once(builder, stored), builder.icmp_signed("<", left, _WORD(width))
        place = builder.select(short, spare, builder.bitcast(start, spare.type))
        if stores:
            builder.store(narrow(builder, values[-1], stored), place, align=size)
        with cgutils.if_unlikely(builder, short):  # A row's end goes by way of the stack: few processors can mask.
            if not stores:
                builder.store(stored(None), spare)
            cgutils.raw_memcpy(builder, *((start, spare) if stores else (spare, start)), left, size)
        if stores:
            return context.get_dummy_value()
        return widen(builder, builder.load(place, align=size), _Vector(width).machine)

    _declare(function, signature_of)
    lower_builtin(function, types.Array, types.VarArg(types.Any))(lower)


_CONVERSIONS = {
    types.float64: (ir.IRBuilder.bitcast, ir.IRBuilder.bitcast),
    types.float32: (ir.IRBuilder.fpext, ir.IRBuilder.fptrunc),
    types.boolean: (ir.IRBuilder.uitofp, ir.IRBuilder.fptoui),
}
_declare_access(load, LANES, 1, False)
_declare_access(store, LANES, 1, True)
_declare_access(read, SPAN, 2, False)
_declare_access(write, SPAN, 2, True)
