"""The operations of `stepping.rows` in machine code, and some more: on a row of numbers side by side.

With them a solver reads like scalar code, and LLVM maps it onto whatever vector registers the processor has. Each
lane goes through the same instructions, so a result never depends on its lane or its neighbours.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from kermack.solvers.stepping import rows
from kermack.solvers.stepping.rows import Lanes
from kermack.solvers.translation.assembly import Assembly, Kind, Value, real_text

CHUNK = 4  # numbers that are moved together from each lane's own place


@dataclass(frozen=True)
class Primitive:
    """An operation that exists only in machine code. ``emit`` takes the assembly, then the call's arguments."""

    emit: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("this operation has to be translated")


@Primitive
def width(assembly: Assembly) -> int:
    return assembly.shape.width


@Primitive
def known(assembly: Assembly, name: str) -> Any:
    """Something that was settled for this translation, such as the method."""
    return assembly.known[name]


@Primitive
def spread(assembly: Assembly, x: Any) -> Value:
    return Value(Kind.LANES, assembly.text(x, Kind.LANES))


@Primitive
def lane_numbers(assembly: Assembly) -> Value:
    return Value(Kind.LANES, f"<{', '.join(f'double {real_text(lane)}' for lane in range(assembly.shape.lanes))}>")


def _of_lanes(name: str) -> Primitive:
    return Primitive(lambda assembly, x: assembly.function(name, spread.emit(assembly, x)))


exp, log, log10, sqrt, floor = map(_of_lanes, ("exp", "log", "log10", "sqrt", "floor"))
sin, cos, tan, asin, acos, atan = map(_of_lanes, ("sin", "cos", "tan", "asin", "acos", "atan"))
sinh, cosh, tanh = map(_of_lanes, ("sinh", "cosh", "tanh"))
where = Primitive(Assembly.select)


def expm1(x: Lanes) -> Lanes:
    x = spread(x)
    return where(abs(x) < 1.0, 2.0 * sinh(0.5 * x) * exp(0.5 * x), exp(x) - 1.0)


def log1p(x: Lanes) -> Lanes:
    """The quotient cancels the rounding of 1 + x."""
    rounded = 1.0 + spread(x)
    return where(rounded == 1.0, x, log(rounded) * (x / (rounded - 1.0)))


def _extreme(sign: str, assembly: Assembly, a: Any, b: Any) -> Value:
    """It passes on a NaN in either. Against a plain number, that takes one instruction."""
    if not isinstance(b, Value) and not math.isnan(b):
        return assembly.select(assembly.compare(sign, b, spread.emit(assembly, a)), b, a)
    a = spread.emit(assembly, a)
    return assembly.select(assembly.compare("nan", a, a), a, assembly.select(assembly.compare(sign, a, b), a, b))


maximum, minimum = (Primitive(partial(_extreme, sign)) for sign in "><")


@Primitive
def any_lane(assembly: Assembly, mask: Value) -> Value:
    whole = f"i{assembly.shape.lanes}"
    return Value(
        Kind.TRUTH, assembly.get(f"icmp ne {whole} {assembly.get(f'bitcast {assembly.bits_of(mask)} to {whole}')}, 0")
    )


@Primitive
def rough_power(assembly: Assembly, x: Any, exponent: float) -> Value:
    """x ** exponent for x > 0, to within 7%: a float's bits, read as an integer, are nearly its logarithm."""
    get, row, one = assembly.get, assembly.types[Kind.LANES], "splat (i32 1072693248)"
    whole, half = (f"<{assembly.shape.lanes} x i{size}>" for size in (64, 32))
    bits = get(f"lshr {whole} {get(f'bitcast {assembly.typed(x, Kind.LANES)} to {whole}')}, splat (i64 32)")
    logarithm = get(f"sub {half} {get(f'trunc {whole} {bits} to {half}')}, {one}")
    scaled = assembly.arithmetic("*", Value(Kind.LANES, get(f"sitofp {half} {logarithm} to {row}")), exponent)
    bits = get(f"add {half} {get(f'fptosi {row} {scaled.text} to {half}')}, {one}")
    bits = get(f"shl {whole} {get(f'zext {half} {bits} to {whole}')}, splat (i64 32)")
    return Value(Kind.LANES, get(f"bitcast {whole} {bits} to {row}"))


shifted = Primitive(Assembly.moved)
"""A pointer to a later entry, such as one lane's of the first row."""


@Primitive
def rows_from(assembly: Assembly, pointer: Value, row: Any) -> Value:
    size = assembly.shape.width
    return assembly.moved(pointer, assembly.arithmetic("*", row, size) if isinstance(row, Value) else row * size)


@Primitive
def load(assembly: Assembly, pointer: Value, row: Any) -> Value:
    return assembly.read(rows_from.emit(assembly, pointer, row), Kind.LANES)


@Primitive
def store(assembly: Assembly, pointer: Value, row: Any, value: Any) -> None:
    assembly.write(rows_from.emit(assembly, pointer, row), value, Kind.LANES)


@Primitive
def places(assembly: Assembly, pointer: Value, offsets: Value) -> tuple[Value, ...]:
    """One pointer for each lane. Offsets are whole numbers held as reals, below 2**31."""
    half = f"<{assembly.shape.lanes} x i32>"
    whole = assembly.get(f"fptosi {assembly.typed(offsets, Kind.LANES)} to {half}")
    each = (assembly.get(f"extractelement {half} {whole}, i32 {lane}") for lane in range(assembly.shape.lanes))
    return tuple(assembly.moved(pointer, Value(Kind.INTEGER, assembly.get(f"zext i32 {own} to i64"))) for own in each)


@Primitive
def gather(assembly: Assembly, pointer: Value, offsets: Value) -> Value:
    result, row = "poison", assembly.types[Kind.LANES]
    for lane, place in enumerate(places.emit(assembly, pointer, offsets)):
        result = assembly.get(
            f"insertelement {row} {result}, {assembly.typed(assembly.read(place, Kind.REAL))}, i32 {lane}"
        )
    return Value(Kind.LANES, result)


def _transposed(assembly: Assembly, vectors: list[str]) -> list[str]:
    """CHUNK rows, with each square of them turned over, by swapping blocks of one and of two."""
    lanes, row = assembly.shape.lanes, assembly.types[Kind.LANES]
    for block in (1, 2):
        low = [i if not i & block else lanes + i - block for i in range(lanes)]
        high = [i + block if not i & block else lanes + i for i in range(lanes)]
        vectors = [
            assembly.shuffle(row, vectors[i & ~block], vectors[i | block], high if i & block else low)
            for i in range(CHUNK)
        ]
    return vectors


@Primitive
def load_fields(assembly: Assembly, starts: Sequence[Value], count: int) -> tuple[Value, ...]:
    """``count`` numbers from each lane's own place, as rows. It may read on to the end of a CHUNK."""
    lanes, fields = assembly.shape.lanes, []
    if lanes < CHUNK:
        return tuple(assembly.read(assembly.moved(starts[0], field), Kind.LANES) for field in range(count))
    for first in range(0, count, CHUNK):
        vectors = []
        for lane in range(CHUNK):
            size, moved = CHUNK, [assembly.moved(start, first).text for start in starts[lane::CHUNK]]
            parts = [assembly.get(f"load <{CHUNK} x double>, ptr {place}, align 8", pure=False) for place in moved]
            while len(parts) > 1:
                pairs = zip(parts[::2], parts[1::2], strict=True)
                parts, size = (
                    [assembly.shuffle(f"<{size} x double>", *pair, range(2 * size)) for pair in pairs],
                    2 * size,
                )
            vectors += parts
        fields += _transposed(assembly, vectors)
    return tuple(Value(Kind.LANES, field) for field in fields[:count])


@Primitive
def store_fields(assembly: Assembly, starts: Sequence[Value], shift: Any, fields: Sequence[Any]) -> None:
    """Each lane's entries of the rows in ``fields``, one after another, ``shift`` entries on from its own place."""
    lanes, row = assembly.shape.lanes, assembly.types[Kind.LANES]
    texts, starts = [assembly.text(field, Kind.LANES) for field in fields], [assembly.moved(s, shift) for s in starts]
    whole = len(texts) // CHUNK * CHUNK if lanes >= CHUNK else 0
    for first in range(0, whole, CHUNK):
        vectors = _transposed(assembly, texts[first : first + CHUNK])
        for lane, start in enumerate(starts):
            own, square = vectors[lane % CHUNK], lane - lane % CHUNK
            part = assembly.shuffle(row, own, own, range(square, square + CHUNK))
            assembly.do(f"store <{CHUNK} x double> {part}, ptr {assembly.moved(start, first).text}, align 8")
    for field in range(whole, len(texts)):
        for lane, start in enumerate(starts):
            entry = Value(Kind.REAL, assembly.get(f"extractelement {row} {texts[field]}, i32 {lane}"))
            assembly.write(assembly.moved(start, field), entry, Kind.REAL)


@Primitive
def constants(assembly: Assembly, digits: str) -> Value:
    name, escaped = f"@constants.{hashlib.sha256(digits.encode()).hexdigest()}", bytes.fromhex(digits).hex("\\")
    assembly.globals[name] = f'{name} = private constant [{len(digits) // 2} x i8] c"\\{escaped}", align 8'
    return Value(Kind.REALS, name)


def _invoke(result: Kind | None, assembly: Assembly, address: Value, arguments: Sequence[Any]) -> Value | None:
    """Call the C function at an address, with a tuple of arguments."""
    callee = (
        f"{assembly.get(f'inttoptr {assembly.typed(address)} to ptr')}({', '.join(map(assembly.typed, arguments))})"
    )
    if result is None:
        assembly.do(f"call void {callee}")
        return None
    return Value(result, assembly.get(f"call {assembly.types[result]} {callee}", pure=False))


call, call_for_real = (Primitive(partial(_invoke, result)) for result in (None, Kind.REAL))


def external(name: str, result: str, *parameters: str) -> Primitive:
    """A C function, by its name and LLVM's names for its types. An ``i32`` is an integer like any other outside it."""

    def emit(assembly: Assembly, *arguments: Any) -> Value | None:
        assembly.globals[name], typed = f"declare {result} @{name}({', '.join(parameters)})", []
        for own, argument in zip(parameters, map(assembly.typed, arguments), strict=True):
            typed.append(f"i32 {assembly.get(f'trunc {argument} to i32')}" if own == "i32" else argument)
        instruction = f"call {result} @{name}({', '.join(typed)})"
        if result == "void":
            assembly.do(instruction)
            return None
        text = assembly.get(instruction, pure=False)
        text = assembly.get(f"sext i32 {text} to i64") if result == "i32" else text
        return Value(Kind.REAL if result == "double" else Kind.INTEGER, text)

    return Primitive(emit)


def _scalar_extreme(sign: str, assembly: Assembly, *operands: Any) -> Value:
    return reduce(lambda a, b: assembly.select(assembly.compare(sign, b, a), b, a), operands)


def _absolute(assembly: Assembly, x: Value) -> Value:
    return (
        _scalar_extreme(">", assembly, x, assembly.negative(x))
        if x.kind == Kind.INTEGER
        else assembly.function("fabs", x)
    )


def _scalar(name: str, assembly: Assembly, x: Value) -> Value:
    return assembly.function(name, x)


# Python's own functions, where an argument is not known while translating.
SCALAR: dict[Any, Callable[..., Value]] = {
    abs: _absolute,
    min: partial(_scalar_extreme, "<"),
    max: partial(_scalar_extreme, ">"),
    float: lambda assembly, x: Value(Kind.REAL, assembly.text(x, Kind.REAL)),
    int: lambda assembly, x: Value(Kind.INTEGER, assembly.get(f"fptosi {assembly.typed(x, Kind.REAL)} to i64")),
    **{getattr(math, name): partial(_scalar, name) for name in ("exp", "log", "sqrt", "cos")},
}
_STAND_INS = {id(own): globals()[name] for name, own in vars(rows).items() if callable(own) and name in globals()}


def stand_in(function: Any) -> Any:
    """This module's form of one of `rows`' operations. Any other function stands for itself."""
    return _STAND_INS.get(id(function), function)
