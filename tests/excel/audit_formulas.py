"""What Excel would refuse, or a reviewer distrust, in one formula."""

# ruff: noqa: SIM905

import re

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import FORMULAE, column_index_from_string

VOLATILE = {"RAND", "RANDBETWEEN", "NOW", "TODAY", "OFFSET", "INDIRECT", "CELL", "INFO"}
# Functions of Excel 2010 and 2013, which a file must spell with _xlfn.
PREFIXED = set(
    """AGGREGATE BETA.DIST BETA.INV BINOM.DIST CEILING.MATH COVARIANCE.S DAYS EXPON.DIST
    FLOOR.MATH FORMULATEXT GAMMA GAMMA.DIST GAMMA.INV IFNA ISFORMULA LOGNORM.DIST LOGNORM.INV MUNIT
    NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV PERCENTILE.INC QUARTILE.INC RANK.EQ STDEV.P STDEV.S
    UNICHAR VAR.P VAR.S XOR""".split()
)
IN_LAMBDAS = set("LAMBDA LET SEQUENCE HSTACK VSTACK TOCOL TOROW DROP REDUCE MAP ISOMITTED".split())
_CORNER = r"\$?([A-Z]{1,3})\$?(\d+)"
_ADDRESS = re.compile(rf"{_CORNER}(?::{_CORNER})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d+:\$?\d+")


def on_the_grid(column, row):
    return column_index_from_string(column) <= 16_384 and 1 <= int(row) <= 1_048_576


def formula_faults(formula, sheets, names, macros):
    """``names`` maps upper-case defined names to formulas; ``macros`` are the VBA functions."""
    if not formula or formula.startswith("=") or len(formula) > 8192:
        yield "is empty, too long, or stored with an equals sign"
        return
    try:
        tokens = [t for t in Tokenizer("=" + formula).items if t.type != Token.WSPACE]
    except (TokenizerError, IndexError):
        yield "cannot be parsed"
        return
    kinds = [token.subtype for token in tokens]
    if kinds.count(Token.OPEN) != kinds.count(Token.CLOSE):
        yield "has unbalanced brackets"
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type in (Token.OP_IN, Token.OP_PRE) and (
            following is None
            or following.subtype == Token.CLOSE
            or following.type in (Token.SEP, Token.OP_IN)
        ):
            yield f"has nothing after {token.value}"
        elif token.type == Token.FUNC and token.subtype == Token.OPEN:
            yield from _function_faults(token.value[:-1].upper(), formula, names, macros)
        elif token.subtype == Token.RANGE:
            yield from _reference_faults(token.value, sheets, names)
        elif token.subtype == Token.TEXT and len(token.value.replace('""', '"')) > 257:
            yield "has a text of more than 255 characters"
        elif token.value == "#REF!":
            yield "has a broken reference"


def _function_faults(function, formula, names, macros):
    # The tokenizer joins a range's first corner to a function that gives its second: A1:INDEX(
    function = function.rsplit(":", 1)[-1]
    bare = function.removeprefix("_XLFN.")
    if function in VOLATILE or function == "IFERROR":
        yield f"uses {function}, which is volatile or hides faults"
    elif bare in PREFIXED or (bare in IN_LAMBDAS and formula.startswith("_xlfn.LAMBDA(")):
        if bare == function:
            yield f"spells {bare} without _xlfn."
    elif function in FORMULAE or function.startswith("_XLPM."):
        return
    elif function in names:
        if not names[function].startswith("_xlfn.LAMBDA("):
            yield f"calls {function}, which a defined name hides"
    elif function not in macros:
        yield f"calls {function}, which neither Excel 2016 nor the file has"


def _reference_faults(reference, sheets, names):
    sheet, _, place = reference.lstrip(":").rpartition("!")
    if sheet and sheet.removeprefix("'").removesuffix("'").replace("''", "'") not in sheets:
        yield f"refers to the missing sheet {sheet}"
    if _ADDRESS.fullmatch(place):
        if not all(on_the_grid(*corner) for corner in re.findall(_CORNER, place)):
            yield f"refers to {place}, which is off the grid"
    elif place.upper() not in names and not place.startswith(("_xlpm.", "_xlop.")):
        yield f"uses the undefined name {place}"
