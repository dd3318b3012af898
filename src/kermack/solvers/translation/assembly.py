"""One function in LLVM's assembly language, written instruction by instruction.

An operand is a `Value`, which exists when the code runs, or a plain Python number.
"""

import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import count
from typing import Any, NamedTuple


class Kind(IntEnum):
    """Each of the first four converts to those after it."""

    TRUTH = auto()
    INTEGER = auto()
    REAL = auto()
    LANES = auto()
    MASK = auto()
    REALS = auto()  # a pointer to them
    INTEGERS = auto()


@dataclass(frozen=True, slots=True)
class Value:
    kind: Kind
    text: str


@dataclass
class Block:
    label: str
    lines: list[str] = field(default_factory=list)
    joins: dict[Value, list[str]] = field(default_factory=dict)
    """The values that depend on the block that came before, with each one's choices."""
    known: dict[str, str] = field(default_factory=dict)
    """The result of each instruction that would give the same again."""
    exit: str = "unreachable"


class Shape(NamedTuple):
    width: int
    """The numbers in a row."""
    lanes: int
    """How many of them an instruction works on."""
    native: int
    """How many fit one of the processor's registers."""


LONGEST_BLOCK = 400  # instructions
_PLAIN = {bool: Kind.TRUTH, int: Kind.INTEGER, float: Kind.REAL}
_ON_INTEGERS = {"+": "add nsw", "-": "sub nsw", "*": "mul nsw", "//": "sdiv", "%": "srem", "&": "and", "|": "or"}
_ON_REALS = {"+": "fadd contract", "-": "fsub contract", "*": "fmul contract", "/": "fdiv", "%": "frem"}
_INTEGER_TESTS = {"<": "slt", "<=": "sle", ">": "sgt", ">=": "sge", "==": "eq", "!=": "ne"}
_REAL_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une", "nan": "uno"}


def kind_of(operand: Any) -> Kind | None:
    if isinstance(operand, Value):
        return operand.kind
    return _PLAIN.get(type(operand)) or (Kind.REAL if isinstance(operand, float) else None)


def common_kind(operands: Iterable[Any]) -> Kind | None:
    kinds = set(map(kind_of, operands))
    if len(kinds) == 1:
        return kinds.pop()
    return max(filter(None, kinds)) if all(kind and kind <= Kind.LANES for kind in kinds) else None


def real_text(number: float) -> str:
    return "0x" + struct.pack(">d", number).hex()


class Assembly:
    """``//`` and ``%`` are C's, and so are right only for operands that are not negative. Nothing raises."""

    def __init__(self, shape: Shape, known: Mapping[str, Any]) -> None:
        self.shape, self.known, self._numbers = shape, known, count()
        self.bits = f"<{shape.lanes} x i1>"
        # Without mask registers, LLVM would pack truths into bytes and unpack them at every use.
        self.wide_masks = shape.lanes > 1 and shape.native < 8
        self.types = {Kind.TRUTH: "i1", Kind.INTEGER: "i64", Kind.REAL: "double"}
        self.types |= {Kind.LANES: f"<{shape.lanes} x double>", Kind.REALS: "ptr", Kind.INTEGERS: "ptr"}
        self.types[Kind.MASK] = f"<{shape.lanes} x i64>" if self.wide_masks else self.bits
        self.globals: dict[str, str] = {}
        self.blocks: list[Block] = []
        self._chosen: set[str] = set()
        self.block = self.new_block()

    def new_block(self) -> Block:
        self.blocks.append(Block(f"b{len(self.blocks)}"))
        return self.blocks[-1]

    def new_name(self) -> str:
        return f"%v{next(self._numbers)}"

    def do(self, instruction: str) -> None:
        self.block.lines.append(instruction)

    def get(self, instruction: str, pure: bool = True) -> str:
        """The name of an instruction's result. One that is ``pure`` is shared with any like it."""
        if pure and (name := self.block.known.get(instruction)):
            return name
        self.block.known[instruction] = name = self.new_name()
        self.block.lines.append(f"{name} = {instruction}")
        return name

    def text(self, operand: Any, kind: Kind) -> str:
        """The operand, converted to ``kind``."""
        own = kind_of(operand)
        if own is None or (own != kind and not own < kind <= Kind.LANES):
            raise TypeError(f"{operand!r} is not {kind.name}")
        if not isinstance(operand, Value):
            if kind <= Kind.INTEGER:
                return str(int(operand))
            return real_text(operand) if kind == Kind.REAL else f"splat (double {real_text(operand)})"
        if own == kind:
            return operand.text
        if kind == Kind.INTEGER:
            return self.get(f"zext i1 {operand.text} to i64")
        if kind == Kind.REAL:
            return self.get(f"sitofp {self.typed(operand, Kind.INTEGER)} to double")
        row = self.types[Kind.LANES]
        first = self.get(f"insertelement {row} poison, {self.typed(operand, Kind.REAL)}, i32 0")
        return self.shuffle(row, first, first, [0] * self.shape.lanes)

    def typed(self, operand: Any, kind: Kind | None = None) -> str:
        kind = kind or kind_of(operand) or Kind.REAL
        return f"{self.types[kind]} {self.text(operand, kind)}"

    def shuffle(self, vector: str, first: str, second: str, picks: Sequence[int]) -> str:
        order = ", ".join(f"i32 {pick}" for pick in picks)
        return self.get(f"shufflevector {vector} {first}, {vector} {second}, <{len(picks)} x i32> <{order}>")

    def _both(self, left: Any, right: Any, least: Kind = Kind.TRUTH) -> tuple[Kind, str]:
        if (kind := common_kind((left, right))) is None:
            raise TypeError(f"{left!r} and {right!r} do not go together")
        kind = max(kind, least)
        return kind, f"{self.typed(left, kind)}, {self.text(right, kind)}"

    def arithmetic(self, sign: str, left: Any, right: Any) -> Value:
        if sign == "**":
            return self.function("pow", left, right)
        least = Kind.REAL if sign == "/" else Kind.TRUTH if sign in "&|" else Kind.INTEGER
        kind, operands = self._both(left, right, least)
        return Value(
            kind, self.get(f"{(_ON_REALS if kind in (Kind.REAL, Kind.LANES) else _ON_INTEGERS)[sign]} {operands}")
        )

    def negative(self, value: Value) -> Value:
        if value.kind <= Kind.INTEGER:
            return self.arithmetic("-", 0, value)
        return Value(value.kind, self.get(f"fneg {self.typed(value)}"))

    def opposite(self, mask: Value) -> Value:
        ones = "1" if mask.kind == Kind.TRUTH else "splat (i64 -1)" if self.wide_masks else "splat (i1 1)"
        return Value(mask.kind, self.get(f"xor {self.typed(mask)}, {ones}"))

    def compare(self, sign: str, left: Any, right: Any) -> Value:
        kind, operands = self._both(left, right, Kind.INTEGER)
        test = f"icmp {_INTEGER_TESTS[sign]}" if kind == Kind.INTEGER else f"fcmp {_REAL_TESTS[sign]}"
        result = self.get(f"{test} {operands}")
        if kind != Kind.LANES:
            return Value(Kind.TRUTH, result)
        if self.wide_masks:
            wide = self.get(f"sext {self.bits} {result} to {self.types[Kind.MASK]}")
            self.block.known[self._narrowing(wide)], result = result, wide
        return Value(Kind.MASK, result)

    def _narrowing(self, mask: str) -> str:
        return f"icmp slt {self.types[Kind.MASK]} {mask}, zeroinitializer"

    def bits_of(self, mask: Value) -> str:
        text = self.text(mask, Kind.MASK)
        return f"{self.bits} {self.get(self._narrowing(text)) if self.wide_masks else text}"

    def truth(self, value: Value) -> Value:
        if value.kind > Kind.REAL:
            raise TypeError(f"{value.kind.name} is neither true nor false")
        return value if value.kind == Kind.TRUTH else self.compare("!=", value, 0)

    def select(self, test: Value, yes: Any, no: Any) -> Value:
        kind = Kind.LANES if test.kind == Kind.MASK else common_kind((yes, no)) or Kind.REAL
        chooser = self.bits_of(test) if test.kind == Kind.MASK else self.typed(test)
        self._chosen.add(text := self.get(f"select {chooser}, {self.typed(yes, kind)}, {self.typed(no, kind)}"))
        return Value(kind, text)

    def function(self, name: str, *operands: Any) -> Value:
        """One of LLVM's functions of real numbers."""
        kind = Kind.LANES if Kind.LANES in map(kind_of, operands) else Kind.REAL
        name, own = f"@llvm.{name}.{f'v{self.shape.lanes}' * (kind == Kind.LANES)}f64", self.types[kind]
        self.globals[name] = f"declare {own} {name}({', '.join([own] * len(operands))})"
        return Value(kind, self.get(f"call {own} {name}({', '.join(self.typed(x, kind) for x in operands)})"))

    def moved(self, pointer: Value, entries: Any) -> Value:
        if entries == 0:
            return pointer
        offset = self.typed(entries, Kind.INTEGER)
        return Value(pointer.kind, self.get(f"getelementptr inbounds i64, ptr {pointer.text}, {offset}"))

    def read(self, pointer: Value, kind: Kind) -> Value:
        return Value(kind, self.get(f"load {self.types[kind]}, ptr {pointer.text}, align 8", pure=False))

    def write(self, pointer: Value, operand: Any, kind: Kind) -> None:
        if kind == Kind.LANES and self.wide_masks and isinstance(operand, Value) and operand.text in self._chosen:
            # Or LLVM would make it a masked store, which takes some processors forty times as long.
            operand = self.function("arithmetic.fence", operand)
        self.do(f"store {self.typed(operand, kind)}, ptr {pointer.text}, align 8")

    def branch(self, test: Value) -> tuple[Block, Block]:
        yes, no = self.new_block(), self.new_block()
        self.block.exit = f"br {self.typed(self.truth(test))}, label %{yes.label}, label %{no.label}"
        return yes, no

    def keep_short(self) -> None:
        """LLVM's time grows with the square of a block's length. A branch that is never taken ends a long one."""
        if len(self.block.lines) > LONGEST_BLOCK:
            self.globals["never"] = "@never = private global i1 0"
            away, self.block = self.branch(Value(Kind.TRUTH, self.get("load volatile i1, ptr @never", pure=False)))
            away.exit = "ret void"

    def arrive(self, source: Block, target: Block, choices: Iterable[tuple[Value, Any]]) -> None:
        """End ``source`` with a jump to ``target``, where each of these values then takes its operand."""
        self.block, source.exit = source, f"br label %{target.label}"
        for value, operand in choices:
            target.joins.setdefault(value, []).append(f"[{self.text(operand, value.kind)}, %{source.label}]")

    def module(self, name: str, arguments: Sequence[Value]) -> str:
        # No two arguments hold the same integers, and saying so lets sizes stay in registers.
        typed = (f"{self.types[a.kind]} {'noalias ' * (a.kind == Kind.INTEGERS)}{a.text}" for a in arguments)
        lines = [*self.globals.values(), f"define void @{name}({', '.join(typed)}) nounwind {{"]
        for block in self.blocks:
            joins = [f"{v.text} = phi {self.types[v.kind]} {', '.join(own)}" for v, own in block.joins.items()]
            lines += [f"{block.label}:", *joins, *block.lines, block.exit]
        return "\n".join([*lines, "}"])
