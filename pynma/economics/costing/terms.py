"""Arithmetic on the inputs, written once. NumPy evaluates it, and the workbook spells it out."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from pynma.arrays import Floats
from pynma.economics.quantities import Key


class Expression:
    """Numbers and other terms combine with it by + − × and ÷."""

    @property
    def operands(self) -> tuple["Operand", ...]:
        return ()

    def compute(self, evaluation: "Evaluation") -> Any:
        raise NotImplementedError

    def __add__(self, other: "Operand") -> "Expression":
        return Operation("+", (self, other))

    def __sub__(self, other: "Operand") -> "Expression":
        return Operation("-", (self, other))

    def __rsub__(self, other: "Operand") -> "Expression":
        return Operation("-", (other, self))

    def __mul__(self, other: "Operand") -> "Expression":
        return self if other == 1 else Operation("*", (self, other))

    def __truediv__(self, other: "Operand") -> "Expression":
        return self if other == 1 else Operation("/", (self, other))

    def __neg__(self) -> "Expression":
        return Operation("*", (-1, self))


Operand = Expression | float
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "=": lambda left, right: (left == right) * 1.0,
    "MAX": np.maximum,
    "MIN": np.minimum,
    "ROUND": lambda value, digits: np.round(value, int(digits)),
}


@dataclass(frozen=True)
class Input(Expression):
    name: str
    subject: str = ""  # a treatment, a drug, an event or the like

    @property
    def key(self) -> Key:
        return self.name, self.subject

    def compute(self, evaluation: "Evaluation") -> Any:
        return evaluation.inputs[self.key]


@dataclass(frozen=True, eq=False)
class Operation(Expression):
    symbol: str  # an operator or a function, as a formula spells it
    arguments: tuple[Operand, ...]

    @property
    def operands(self) -> tuple[Operand, ...]:
        return self.arguments

    def compute(self, evaluation: "Evaluation") -> Any:
        return reduce(_OPERATIONS[self.symbol], map(evaluation, self.arguments))


@dataclass(frozen=True, eq=False)
class Choice(Expression):
    """``if_on`` while the switch is not 0. The other is never asked for, so it may be an error."""

    switch: Expression
    if_on: Operand
    if_off: Operand

    @property
    def operands(self) -> tuple[Operand, ...]:
        return self.switch, self.if_on, self.if_off

    def compute(self, evaluation: "Evaluation") -> Any:
        """A switch is never sampled."""
        return evaluation(self.if_on if np.all(evaluation(self.switch)) else self.if_off)


@dataclass(frozen=True, eq=False)
class GammaDraw(Expression):
    """A share before a Dirichlet's draws are scaled to add up to 1. A size of 0 fixes it."""

    share: Expression
    size: Expression
    stream: Key  # of its random numbers

    @property
    def operands(self) -> tuple[Operand, ...]:
        return self.share, self.size

    def compute(self, evaluation: "Evaluation") -> Any:
        share, size = evaluation(self.share), evaluation(self.size)
        if evaluation.uniforms is None or not np.all(share * size > 0):
            return share
        return special.gammaincinv(share * size, evaluation.uniforms[self.stream]) / size


@dataclass(frozen=True, eq=False)
class NamedStep(Expression):
    """A term with a cell of its own, in a table that a reviewer reads."""

    term: Operand
    sheet: str
    table: str
    row: str
    column: str
    is_money: bool = False
    reused: bool = False  # so that the live PSA gives it a column, and does not repeat it

    @property
    def operands(self) -> tuple[Operand, ...]:
        return (self.term,)

    def compute(self, evaluation: "Evaluation") -> Any:
        if self not in evaluation.steps:
            evaluation.steps[self] = evaluation(self.term)
        return evaluation.steps[self]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Call it on a term. In a PSA each sampled input has a value for each iteration."""

    inputs: Mapping[Key, Any]
    uniforms: Mapping[Key, Floats] | None = None
    steps: dict[NamedStep, Any] = field(default_factory=dict, init=False)

    def __call__(self, term: Operand) -> Any:
        return term.compute(self) if isinstance(term, Expression) else term


def total(terms: Iterable[Operand]) -> Expression:
    found = tuple(terms) or (0,)
    return (
        found[0] if len(found) == 1 and isinstance(found[0], Expression) else Operation("+", found)
    )


def walk(terms: Iterable[Operand], seen: set[Expression] | None = None) -> Iterator[Expression]:
    """Every term within these, once, and each after those that it needs."""
    seen = set() if seen is None else seen
    for term in terms:
        if isinstance(term, Expression) and term not in seen:
            seen.add(term)
            yield from walk(term.operands, seen)
            yield term


def coefficient(term: Operand, factor: Expression) -> Operand | None:
    """What multiplies ``factor`` in a term that is linear in it. None if it has no part there."""
    if term is factor:
        return 1
    if isinstance(term, NamedStep):
        return coefficient(term.term, factor)
    if not isinstance(term, Operation):
        return None
    inner = [coefficient(argument, factor) for argument in term.arguments]
    if all(part is None for part in inner):
        return None
    if term.symbol == "+":
        return total(part for part in inner if part is not None)
    arguments = [x if part is None else part for x, part in zip(term.arguments, inner, strict=True)]
    if term.symbol == "*":
        arguments = [argument for argument in arguments if argument != 1] or [1]
    return arguments[0] if len(arguments) == 1 else Operation(term.symbol, tuple(arguments))
