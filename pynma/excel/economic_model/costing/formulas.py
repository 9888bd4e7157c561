"""Terms as formulas."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from pynma.economics.costing.packs import Bands, LogSd, TabletCount, WholeUnitsCost
from pynma.economics.costing.terms import Choice, GammaDraw, Input, NamedStep, Operand, Operation
from pynma.economics.quantities import Key
from pynma.excel.toolkit.ranges import Range

_BINDS = {"=": 0, "+": 1, "-": 1, "*": 2, "/": 2}  # how tightly
_ATOM = 3


@dataclass(frozen=True)
class BandCells:
    """``above`` and ``extra`` have a row for each amount but 0, and the others one for 0 too."""

    made: Range  # the amount, where units can make it
    counts: Range  # a column for each size
    above: Range  # the amount before, which a dose must pass to need this one
    extra: Range  # the units of each size, less those of the amount before


class TermCells(ABC):
    """The cells of one calculation: this iteration's, or the live PSA's."""

    bands: Mapping[Bands, BandCells]

    @abstractmethod
    def of_input(self, key: Key) -> str: ...

    @abstractmethod
    def of_step(self, step: NamedStep) -> str | None:
        """Its cell, if it has one here."""

    @abstractmethod
    def gamma_draw(self, shape: str, stream: Key) -> tuple[str, str]:
        """The condition that there is a draw, and its quantile."""

    @abstractmethod
    def spent(self, label: str, treatment: int, parts: Mapping[int, Operand]) -> str:
        """The sum of those lines' amounts times these terms; in the PSA, its mean."""

    def formula(self, term: Operand) -> str:
        return self._spelt(term)[0]

    def factor(self, term: Operand, binds: int = _BINDS["*"]) -> str:
        """In brackets, unless it binds that tightly."""
        text, own = self._spelt(term)
        return text if own >= binds else f"({text})"

    def _spelt(self, term: Operand) -> tuple[str, int]:
        match term:
            case Input():
                return self.of_input(term.key), _ATOM
            case NamedStep():
                cell = self.of_step(term)
                return (cell, _ATOM) if cell else self._spelt(term.term)
            case Operation(symbol="*", arguments=(-1, negated)):
                return f"-{self.factor(negated)}", _BINDS["*"]
            case Operation(symbol=symbol, arguments=(first, *others)) if symbol in _BINDS:
                binds = _BINDS[symbol]
                later = (self.factor(x, binds + (symbol in "-/=")) for x in others)
                return symbol.join([self.factor(first, binds), *later]), binds
            case Operation():
                return f"{term.symbol}({','.join(map(self.formula, term.arguments))})", _ATOM
            case Choice():
                return "IF({}=1,{},{})".format(*map(self.formula, term.operands)), _ATOM
            case GammaDraw():
                share, size = map(self.factor, term.operands)
                drawn, quantile = self.gamma_draw(shape := f"{share}*{size}", term.stream)
                draw = f"GAMMAINV({quantile},{shape},1)/{size}"
                return f"IF({share}<0,NA(),IF({drawn},{draw},{share}))", _ATOM
            case LogSd():
                return f"SQRT(LN(1+({self.factor(term.sd)}/{self.factor(term.mean)})^2))", _ATOM
            case TabletCount():
                cells = self.bands[term.bands]
                row = f"MATCH(ROUND({self.formula(term.dose)},6),{cells.made},0)"
                return f"INDEX({cells.counts[:, term.pack]},{row})", _ATOM
            case WholeUnitsCost():
                return self._whole_units(term), _ATOM
        return f"{term:.15G}", _ATOM

    def _whole_units(self, term: WholeUnitsCost) -> str:
        """The share of patients whose dose passes each amount, times what the next one adds."""
        cells, dose = self.bands[term.bands], self.factor(term.dose)
        share = f"({dose}>{cells.above})"
        if term.log_sd is not None:
            sd = self.factor(term.log_sd)
            share = f"NORMSDIST(LN({dose}/{cells.above})/{sd}-{sd}/2)"
        prices = enumerate(term.bands.drug.unit_prices)
        added = "+".join(f"{cells.extra[:, n]}*{self.factor(price)}" for n, price in prices)
        return f"SUMPRODUCT({share}*({added}))"
