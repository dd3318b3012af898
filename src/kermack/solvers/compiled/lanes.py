"""A numba type for WIDTH numbers that are computed side by side, with the operations of `stepping.rows` and more.

numba's loop vectoriser gives up on the branches of an adaptive solver. With this type the solver
reads like scalar code, and LLVM maps it onto whatever vector registers the processor has. Each
lane goes through the same instructions, so a result never depends on its lane or its neighbours.
"""

import hashlib
import inspect
import operator
from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import cfunc, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from kermack.solvers.compiled.layout import RECORD, WIDTH
from kermack.solvers.compiled.routines import Kind
from kermack.solvers.stepping import rows
from kermack.solvers.stepping.rows import Lanes

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_RECORD = ir.VectorType(_DOUBLE, RECORD)
REALS, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)

# Division by zero gives infinity, as in NumPy, so that no compiled function can raise.
_inlined: Callable[[Any], Any] = njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def _on_lanes(function: Any) -> Any:
    """A copy of a function that calls this module's operations in place of `rows`', and so do those that it calls."""
    scope = dict(function.__globals__)
    for name in set(function.__code__.co_names) & set(scope):
        if scope[name] is getattr(rows, name, None):
            scope[name] = globals().get(name, scope[name])
        if isinstance(scope[name], FunctionType):
            scope[name] = _compiled(scope[name])
    return FunctionType(function.__code__, scope, function.__name__)


@cache
def _compiled(function: Any) -> Any:
    return _inlined(_on_lanes(function))


def compile_entry(function: Any, arguments: Mapping[str, Kind]) -> Any:
    """Compile a C-callable function, given the kind of each of its arguments by name."""
    kinds = {Kind.REALS: REALS, Kind.INTEGERS: INTEGERS, Kind.INTEGER: types.int64}
    signature = types.void(*(kinds[arguments[name]] for name in inspect.signature(function).parameters))
    return cfunc(signature, error_model="numpy")(_on_lanes(function))


class _Vector(types.Type):
    pass


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _indices(positions: Any) -> Any:
    values = list(positions)
    return ir.Constant(ir.VectorType(_INT32, len(values)), values)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, _indices([0] * WIDTH))


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64"), args)


def _define_binary(operation: Any, emit: Callable[..., Any], operand: Any, result: Any) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            allowed = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
            return result if allowed and operand in (left, right) else None

        return typer

    def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(args, signature.args, strict=True)))

    if operand == _LANES:
        lower_builtin(operation, _LANES, types.Number)(lowering)
        lower_builtin(operation, types.Number, _LANES)(lowering)
    lower_builtin(operation, operand, operand)(lowering)


def _define_unary(operation: Any, emit: Callable[..., Any], operand: Any) -> None:
    type_callable(operation)(lambda context: lambda value: operand if value == operand else None)
    lower_builtin(operation, operand)(lambda context, builder, signature, args: emit(builder, args[0]))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_binary(getattr(operator, _name), _arithmetic(_instruction), _LANES, _LANES)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _comparison(_sign), _LANES, _MASK)
_define_binary(operator.pow, lambda builder, a, b: _llvm(builder, "pow", a, b), _LANES, _LANES)
_define_binary(operator.and_, lambda builder, a, b: builder.and_(a, b), _MASK, _MASK)
_define_binary(operator.or_, lambda builder, a, b: builder.or_(a, b), _MASK, _MASK)
_define_unary(operator.invert, lambda builder, a: builder.not_(a), _MASK)
_define_unary(operator.neg, lambda builder, a: builder.fneg(a), _LANES)
_define_unary(abs, lambda builder, a: _llvm(builder, "fabs", a), _LANES)


def _lanewise(result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The typing and code of an intrinsic whose plain-number arguments are copied to every lane."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(args, signature.args, strict=True)))

    return result(*kinds), code


def _elementary(name: str) -> Any:
    def typing(context: Any, x: Any) -> Any:
        return _lanewise(_LANES, (x,), lambda builder, value: _llvm(builder, name, value))

    typing.__name__ = name
    return intrinsic(typing)


exp, log, log10, sqrt, floor = map(_elementary, ("exp", "log", "log10", "sqrt", "floor"))
sin, cos, tan, asin, acos, atan = map(_elementary, ("sin", "cos", "tan", "asin", "acos", "atan"))
sinh, cosh, tanh = map(_elementary, ("sinh", "cosh", "tanh"))


def expm1(x: Lanes) -> Lanes:
    return where(abs(x) < 1.0, 2.0 * sinh(0.5 * x) * exp(0.5 * x), exp(x) - 1.0)


def log1p(x: Lanes) -> Lanes:
    """The quotient cancels the rounding of 1 + x."""
    rounded = 1.0 + x
    return where(rounded == 1.0, x, log(rounded) * (x / (rounded - 1.0)))


@intrinsic
def spread(context: Any, x: Any) -> Any:
    return _lanewise(_LANES, (x,), lambda builder, value: value)


@intrinsic
def where(context: Any, mask: Any, yes: Any, no: Any) -> Any:
    return _lanewise(_LANES, (mask, yes, no), lambda builder, *args: builder.select(*args))


def _keep_first(sign: str) -> Callable[..., Any]:
    """Choose between two values, passing on a NaN in either."""
    return lambda builder, a, b: builder.select(
        builder.or_(builder.fcmp_ordered(sign, a, b), builder.fcmp_unordered("uno", a, a)), a, b
    )


@intrinsic
def maximum(context: Any, a: Any, b: Any) -> Any:
    return _lanewise(_LANES, (a, b), _keep_first(">"))


@intrinsic
def minimum(context: Any, a: Any, b: Any) -> Any:
    return _lanewise(_LANES, (a, b), _keep_first("<"))


@intrinsic
def any_lane(context: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return _lanewise(types.boolean, (mask,), lambda b, m: b.icmp_unsigned("!=", b.bitcast(m, bits), bits(0)))


@intrinsic
def rough_power(context: Any, x: Any, exponent: Any) -> Any:
    """x ** exponent for x > 0, to within 7%: a float's bits, read as an integer, are nearly its logarithm."""

    def emit(builder: Any, value: Any, power: Any) -> Any:
        whole, half = ir.VectorType(_INT64, WIDTH), ir.VectorType(_INT32, WIDTH)
        shift, one = ir.Constant(whole, [32] * WIDTH), ir.Constant(half, [0x3FF00000] * WIDTH)
        logarithm = builder.sub(builder.trunc(builder.lshr(builder.bitcast(value, whole), shift), half), one)
        scaled = builder.fptosi(builder.fmul(builder.sitofp(logarithm, _VECTOR), power), half)
        return builder.bitcast(builder.shl(builder.zext(builder.add(scaled, one), whole), shift), _VECTOR)

    return _lanewise(_LANES, (x, exponent), emit)


def _at(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer())


def _row(builder: Any, args: Any, kind: Any = _VECTOR) -> Any:
    return _at(builder, args[0], builder.mul(args[1], _INT64(WIDTH)), kind)


@intrinsic
def rows_from(context: Any, pointer: Any, row: Any) -> Any:
    """A pointer to the rows from ``row`` on."""
    return REALS(pointer, types.int64), lambda _, builder, signature, args: _row(builder, args, _DOUBLE)


@intrinsic
def shifted(context: Any, pointer: Any, lane: Any) -> Any:
    """A pointer to a later entry, such as one lane's of the first row."""
    return pointer(pointer, types.int64), lambda _, builder, signature, args: builder.gep(args[0], [args[1]])


@intrinsic
def load(context: Any, pointer: Any, row: Any) -> Any:
    return _LANES(pointer, types.int64), lambda _, builder, signature, args: builder.load(_row(builder, args), align=8)


@intrinsic
def store(context: Any, pointer: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_spread(context, builder, args[2], value), _row(builder, args), align=8)

    return types.none(pointer, types.int64, value), code


def _places(builder: Any, pointer: Any, offsets: Any, kind: Any) -> list[Any]:
    """One pointer for each lane. Offsets are whole numbers held as reals, below 2**31."""
    whole = builder.fptosi(offsets, ir.VectorType(_INT32, WIDTH))
    lanes = [builder.extract_element(whole, _INT32(lane)) for lane in range(WIDTH)]
    return [_at(builder, pointer, builder.zext(lane, _INT64), kind) for lane in lanes]


@intrinsic
def gather(context: Any, pointer: Any, offsets: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = ir.Constant(_VECTOR, None)
        for lane, place in enumerate(_places(builder, args[0], args[1], _DOUBLE)):
            result = builder.insert_element(result, builder.load(place), _INT32(lane))
        return result

    return _LANES(pointer, offsets), code


@intrinsic
def scatter(context: Any, pointer: Any, offsets: Any, shift: Any, values: Any) -> Any:
    """``shift`` is added to all offsets. Given apart, it lets a loop over it take the offsets out of their row once."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for lane, place in enumerate(_places(builder, builder.gep(args[0], [args[2]]), args[1], _DOUBLE)):
            builder.store(builder.extract_element(args[3], _INT32(lane)), place)

    return types.none(pointer, offsets, types.int64, values), code


def _transpose(builder: Any, vectors: list[Any]) -> list[Any]:
    """Eight vectors of eight, by swapping blocks of one, two and four."""
    for block in (1, 2, 4):
        low = _indices(i if not i & block else RECORD + i - block for i in range(RECORD))
        high = _indices(i + block if not i & block else RECORD + i for i in range(RECORD))
        vectors = [
            builder.shuffle_vector(vectors[i & ~block], vectors[i | block], high if i & block else low)
            for i in range(RECORD)
        ]
    return vectors


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        both = _indices(range(2 * parts[0].type.count))
        parts = [builder.shuffle_vector(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


@intrinsic
def load_records(context: Any, pointer: Any, offsets: Any) -> Any:
    """Each lane's record, from its own place, as a tuple of rows."""
    result = types.UniTuple(_LANES, RECORD)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        records = [builder.load(place, align=8) for place in _places(builder, args[0], args[1], _RECORD)]
        blocks = [_transpose(builder, records[i : i + RECORD]) for i in range(0, WIDTH, RECORD)]
        return context.make_tuple(builder, result, [_joined(builder, list(f)) for f in zip(*blocks, strict=True)])

    return result(pointer, offsets), code


@intrinsic
def store_records(context: Any, pointer: Any, offsets: Any, fields: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        places = _places(builder, args[0], args[1], _RECORD)
        fields = cgutils.unpack_tuple(builder, args[2])
        for first in range(0, WIDTH, RECORD):
            block = [builder.shuffle_vector(row, row, _indices(range(first, first + RECORD))) for row in fields]
            for lane, record in enumerate(_transpose(builder, block), first):
                builder.store(record, places[lane], align=8)

    return types.none(pointer, offsets, fields), code


@intrinsic(prefer_literal=True)
def constants(context: Any, digits: Any) -> Any:
    def code(context: Any, builder: Any, *_: Any) -> Any:
        content = bytearray.fromhex(digits.literal_value)
        name = f"constants.{hashlib.sha256(content).hexdigest()}"
        table = builder.module.globals.get(name)
        if table is None:
            table = cgutils.global_constant(builder.module, name, cgutils.make_bytearray(content))
            table.align = 8
        return builder.bitcast(table, _DOUBLE.as_pointer())

    return REALS(digits), code


@intrinsic
def lane_numbers(context: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, [float(lane) for lane in range(WIDTH)])


@intrinsic
def call(context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at ``address`` with a tuple of arguments."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.none(address, arguments), code


@intrinsic
def uniform(context: Any, address: Any, state: Any) -> Any:
    """The next number in [0, 1) from a NumPy bit generator, given its ``next_double`` and its state."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.call(builder.inttoptr(args[0], ir.FunctionType(_DOUBLE, [_INT64]).as_pointer()), [args[1]])

    return types.float64(types.int64, types.int64), code
