"""The curve functions as named LAMBDAs, for Excel 365 and 2024 without macros.

They are ``NMA.SURVIVAL`` and so on, with a dot: names ignore case, so ``NMA_SURVIVAL`` would be
the same name as the range ``nma_survival``. ``NMA_.*`` are their helpers.
"""

import re

from pynma.curves.integrals import NODES, WEIGHTS
from pynma.excel.family_lambdas import FAMILY_DEFINITIONS

# Panels halve towards the start of each knot interval, where a large hazard would put all the area.
_HALVINGS = 14
# A straight line across the last bracket finishes the search.
_BISECTIONS = 22
_NEWER_FUNCTIONS = r"LAMBDA|LET|SEQUENCE|HSTACK|VSTACK|TOCOL|TOROW|DROP|REDUCE|MAP|ISOMITTED"


def _column(values: list[float]) -> str:
    return "{" + ";".join(f"{value:.15g}" for value in values) + "}"


_DEGREE = "$d, IF(ISOMITTED($degree), 3, $degree)"
_CURVE = f"""{_DEGREE}, $k, NMA_.KNOTS($knots, $d),
    $w, NMA_.WEIGHTS($coef, $eta, COLUMNS($k) - 1 + $d), $b, MAX($k),
    $atend, SUM($w), $last, INDEX($w, ROWS($w), 1) * NMA_.HEIGHT($k, $d)"""

# $x is a variable and [x] an optional parameter. Times are columns; knots are rows.
_DEFINITIONS = {
    "NMA_.GRID": "LAMBDA($x, IF(AND(ISNUMBER($x)), $x, #VALUE!))",
    "NMA_.LIST": """LAMBDA($x,
        IF(AND(ISNUMBER($x), MIN(ROWS($x), COLUMNS($x)) = 1), TOCOL($x), #VALUE!))""",
    "NMA_.NUMBER": """LAMBDA($x,
        IF(AND(ISNUMBER($x), ROWS($x) * COLUMNS($x) = 1), SUM($x), #VALUE!))""",
    "NMA_.KNOTS": """LAMBDA($knots, $d, LET($k, NMA_.LIST($knots), $n, NMA_.NUMBER($d),
        IF(ROWS($k) < 2, #VALUE!,
        IF(AND(DROP($k, 1) > DROP($k, -1), MIN($k) >= 0, $n >= 0, $n = INT($n)),
            TOROW($k), #NUM!))))""",
    "NMA_.WEIGHTS": """LAMBDA($coef, $eta, $n, EXP(NMA_.NUMBER($eta)) *
        IF($n = 1, IF(AND(ISBLANK($coef)), 1, #VALUE!),
        IF(ROWS($coef) * COLUMNS($coef) = $n - 1, TOCOL(NMA.SOFTMAX($coef)), #VALUE!)))""",
    # Knots by number, with the boundaries repeated as often as needed.
    "NMA_.KNOT": "LAMBDA($k, $s, LOOKUP(IF($s < 1, 1, $s), SEQUENCE(1, COLUMNS($k)), $k))",
    "NMA_.HEIGHT": "LAMBDA($k, $d, ($d + 1) / (MAX($k) - LARGE($k, 2)))",
    # B-splines over their supports' lengths, by de Boor's recursion, at times within the knots.
    "NMA_.SCALED": """LAMBDA($t, $k, $d, LET($s, SEQUENCE(1, COLUMNS($k) - 1 + $d),
        NMA_.BSPLINES($t, $k, $d) / (NMA_.KNOT($k, $s + 1) - NMA_.KNOT($k, $s - $d))))""",
    "NMA_.BSPLINES": """LAMBDA($t, $k, $d, LET($s, SEQUENCE(1, COLUMNS($k) - 1 + MAX($d - 1, 0)),
        $hi, NMA_.KNOT($k, $s + 1),
        IF($d < 1, ($t >= NMA_.KNOT($k, $s)) * (($t < $hi) + ($hi = MAX($k)) > 0),
        LET($m, NMA_.SCALED($t, $k, $d - 1),
            HSTACK(0 * $t, ($t - NMA_.KNOT($k, $s + 1 - $d)) * $m)
            + HSTACK(($hi - $t) * $m, 0 * $t)))))""",
    "NMA_.WITHIN": "LAMBDA($t, $k, IF($t < MIN($k), MIN($k), IF($t > MAX($k), MAX($k), $t)))",
    "NMA_.ISPLINES": """LAMBDA($t, $k, $d, LET($n, COLUMNS($k) - 1 + $d, $s, SEQUENCE(1, $n),
        MMULT(NMA_.BSPLINES(NMA_.WITHIN($t, $k), $k, $d + 1), 1 * (SEQUENCE($n + 1) > $s))
        + ($t > MAX($k)) * ($t - MAX($k)) * NMA_.HEIGHT($k, $d) * ($s = $n)))""",
    # The integral of EXP(-rate * t) from 0 to span. The series avoids cancellation.
    "NMA_.DECAY": """LAMBDA($rate, $span, LET($x, $rate * $span,
        IF($x < 0.0001, $span * (1 - $x / 2 + $x * $x / 6), (1 - EXP(-$x)) / $rate)))""",
    "NMA.SOFTMAX": """LAMBDA($coef, LET($x, VSTACK(0, NMA_.LIST($coef)), $e, EXP($x - MAX($x)),
        IF(ROWS($coef) > 1, $e, TOROW($e)) / SUM($e)))""",
    "NMA.CUMHAZ": """LAMBDA($coef, $eta, $ibasis,
        MMULT(NMA_.GRID($ibasis), NMA_.WEIGHTS($coef, $eta, COLUMNS($ibasis))))""",
    "NMA.SURVIVAL": "LAMBDA($coef, $eta, $ibasis, EXP(-NMA.CUMHAZ($coef, $eta, $ibasis)))",
    "NMA.HAZARD": "LAMBDA($coef, $eta, $mbasis, NMA.CUMHAZ($coef, $eta, $mbasis))",
    "NMA.TRANSITION": """LAMBDA($coef, $eta, $ibasis, LET($h, NMA.CUMHAZ($coef, $eta, $ibasis),
        $before, DROP(VSTACK(0, $h), -1), $rise, $h - $before,
        IF(AND($rise >= -0.000000001 * $before), ($rise > 0) * (1 - EXP(-$rise)), #NUM!)))""",
    "NMA.IBASIS": f"""LAMBDA($times, $knots, [degree], LET({_DEGREE},
        NMA_.ISPLINES(NMA_.LIST($times), NMA_.KNOTS($knots, $d), $d)))""",
    "NMA.MBASIS": f"""LAMBDA($times, $knots, [degree], LET({_DEGREE},
        $t, NMA_.LIST($times), $k, NMA_.KNOTS($knots, $d),
        ($t >= MIN($k)) * ($d + 1) * NMA_.SCALED(NMA_.WITHIN($t, $k), $k, $d)))""",
    "NMA.RMST": f"""LAMBDA($coef, $eta, $knots, $horizon, [discount_rate], [degree], LET({_CURVE},
        $rate, IF(ISOMITTED($discount_rate), 0, NMA_.NUMBER($discount_rate)),
        $j, SEQUENCE(1, {_HALVINGS}), $top, 0.5 ^ ($j - 1),
        $width, IF($j = {_HALVINGS}, $top, $top / 2),
        $nodes, TOCOL($top - $width * {_column(list((NODES + 1) / 2))}),
        $masses, TOCOL($width * {_column(list(WEIGHTS / 2))}),
        $lo, DROP($k, 0, -1), $hi, DROP($k, 0, 1),
        IF(AND(NMA_.LIST($horizon) >= 0, $rate >= 0), MAP($horizon, LAMBDA($end, LET(
            $span, IF($end > $hi, $hi - $lo, IF($end > $lo, $end - $lo, 0)),
            $t, TOCOL($lo + $span * $nodes),
            NMA_.DECAY($rate, MIN($end, $k))
            + SUM(TOCOL($span * $masses) * EXP(-MMULT(NMA_.ISPLINES($t, $k, $d), $w) - $rate * $t))
            + EXP(-$atend - $rate * $b) * NMA_.DECAY($rate + $last, MAX($end - $b, 0))))),
        #NUM!)))""",
    "NMA.QUANTILE": f"""LAMBDA($p, $coef, $eta, $knots, [degree], LET({_CURVE},
        $target, IF(AND(NMA_.LIST($p) > 0, $p < 1), -LN(1 - TOCOL($p)), #NUM!),
        $cumhaz, LAMBDA($t, MMULT(NMA_.ISPLINES($t, $k, $d), $w)), $width, $b / 2 ^ {_BISECTIONS},
        $times, IF($target > $atend, $b + ($target - $atend) / $last, LET(
            $lo, REDUCE(0 * $target, SEQUENCE({_BISECTIONS}), LAMBDA($t, $j,
                $t + $b / 2 ^ $j * ($cumhaz($t + $b / 2 ^ $j) < $target))),
            $atlo, $cumhaz($lo),
            $lo + $width * ($target - $atlo) / ($cumhaz($lo + $width) - $atlo))),
        IF(ROWS($p) > 1, $times, TOROW($times))))""",
}


def lambda_names() -> dict[str, str]:
    """Each defined name with its formula as the file stores it, without the equals sign."""
    return {name: _stored(text) for name, text in (_DEFINITIONS | FAMILY_DEFINITIONS).items()}


def _stored(text: str) -> str:
    text = re.sub(r"\s+", "", text).replace("$", "_xlpm.")
    text = re.sub(r"\[(\w+)\]", r"_xlop.\1", text)
    return re.sub(rf"(?<![\w.])({_NEWER_FUNCTIONS})\(", r"_xlfn.\1(", text)
