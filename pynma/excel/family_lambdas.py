"""The rival families as LAMBDAs, with the arguments of the VBA functions.

Each helper takes one time, and gives its cumulative hazard and its hazard side by side.
"""

from pynma.families.parametric.gammas import NEAR_NORMAL, fraction_formula

_ROOT = "SQRT(2 * PI())"
_FAMILIES = {
    "exponential": (1, "IF($a > 0, HSTACK($a * $t, $a), #NUM!)"),
    "weibull": (2, "NMA_.WEIBULL(LN($a) + $b * LN($t), $b, $t)"),
    "weibull-aft": (2, "NMA_.WEIBULL($b * LN($t / $a), $b, $t)"),
    "gompertz": (
        2,
        """LET($x, MIN($b * $t, 100), IF($a > 0, $a, #NUM!) * HSTACK($t * IF(ABS($x) < 0.00001,
            1 + $x / 2 + $x * $x / 6, (NMA_.EXP($x) - 1) / $x), NMA_.EXP($x)))""",
    ),
    "lognormal": (
        2,
        f"""LET($z, (LN($t) - $a) / $b, $h, IF($z < 30, -LN(NORMSDIST(-$z)),
            $z * $z / 2 + LN($z * {_ROOT} / (1 - 1 / $z ^ 2 + 3 / $z ^ 4 - 15 / $z ^ 6))),
            HSTACK($h, NMA_.EXP($h - $z * $z / 2) / ($b * $t * {_ROOT})))""",
    ),
    "loglogistic": (
        2,
        """LET($z, $b * LN($t / $a), $h, IF($z > 40, $z, LN(1 + NMA_.EXP($z))),
            HSTACK($h, $b / $t * NMA_.EXP($z - $h)))""",
    ),
    "gamma": (2, "NMA_.GAMMA($b, LN($t / $a), TRUE) / HSTACK(1, $t)"),
    "gengamma": (
        3,
        f"""LET($w, (LN($t) - $a) / $b, $q, INDEX($p, 3, 1), IF(ABS($q) < {NEAR_NORMAL},
            NMA_.NEAR(MEDIAN(-30, $w, 30), $q),
            NMA_.GAMMA(1 / $q ^ 2, $q * $w - 2 * LN(ABS($q)), $q > 0) * HSTACK(1, ABS($q)))
            / HSTACK(1, $b * $t))""",
    ),
    "fp": (
        "1 + ROWS(NMA_.LIST($terms))",
        "NMA_.POLYNOMIAL($p, NMA_.LIST($terms), NMA_.GRID($intervals), $t)",
    ),
    "royston-parmar": ("ROWS(NMA_.LIST($terms))", "NMA_.RP($p, NMA_.LIST($terms), $t)"),
}


def _one_time() -> str:
    formula = "#VALUE!"
    for name, (count, curve) in reversed(_FAMILIES.items()):
        positive = (
            "TRUE" if name in ("exponential", "gompertz", "fp", "royston-parmar") else "$b > 0"
        )
        checked = f"IF(ROWS($p) = {count}, IF({positive}, {curve}, #NUM!), #VALUE!)"
        formula = f'IF($family = "{name}", {checked}, {formula})'
    return f"""LAMBDA($family, $p, $t, $terms, $intervals, LET($a, INDEX($p, 1, 1),
        $b, INDEX($p, MIN(2, ROWS($p)), 1), IF($t < 0, #NUM!, {formula})))"""


def _public(column: int, at_zero: str) -> str:
    # At time 0, the family is still evaluated (at 1), so that a wrong argument shows.
    return f"""LAMBDA($family, $parameters, $times, [terms], [intervals],
        LET($p, NMA_.LIST($parameters),
        $k, IF(ISOMITTED($terms), "", $terms), $i, IF(ISOMITTED($intervals), "", $intervals),
        $at, LAMBDA($t, INDEX(NMA_.FAMILY($family, $p, $t, $k, $i), 1, {column})),
        MAP($times + 0 * SUM(NMA_.LIST($times)), LAMBDA($t, IF($t = 0, {at_zero}, $at($t))))))"""


FAMILY_DEFINITIONS = {
    "NMA_.EXP": "LAMBDA($x, EXP(IF($x > 100, 100, IF($x < -700, -700, $x))))",
    "NMA_.WEIBULL": "LAMBDA($z, $b, $t, NMA_.EXP($z) * HSTACK(1, $b / $t))",
    "NMA_.GAMMA": f"""LAMBDA($k, $x, $upper,
        LET($u, NMA_.EXP($x), $f, $k * MIN($x, 100) - $u - GAMMALN($k),
        IF(AND($upper, $u > $k + 4 * SQRT($k) + 6),
            LET($g, {fraction_formula("$k", "$u")}, HSTACK(LN($g) - $f, $g)),
            LET($s, IF($x < -30, NMA_.EXP($f + $u) / $k, GAMMADIST($u, $k, 1, TRUE)),
                $h, -LN(MAX(IF($upper, 1 - $s, $s), 1E-300)), HSTACK($h, NMA_.EXP($f + $h))))))""",
    "NMA_.NEAR": f"""LAMBDA($w, $q, LET($y, $q * $w,
        $z, $w * (1 + $y / 6 + $y ^ 2 / 36 + $y ^ 3 / 270 + $y ^ 4 / 2592),
        $h, -LN(NORMSDIST(-$z) + NMA_.EXP(-$z * $z / 2) / {_ROOT} * $q
            * (-1 / 3 + $q * $z / 12 - 2 * ($q * $z) ^ 2 / 135 - $q * $q / 540)),
        HSTACK($h, NMA_.EXP($h - $z * $z / 2 - $q * $q / 12) / {_ROOT})))""",
    "NMA_.POLYNOMIAL": """LAMBDA($p, $powers, $grid, $t,
        LET($from, INDEX($grid, 0, 1), $x, INDEX($grid, 0, 2),
        $one, INDEX($powers, 1, 1), $two, INDEX($powers, ROWS($powers), 1),
        $term, LAMBDA($n, IF($n = 0, LN($x), $x ^ $n)),
        $h, NMA_.EXP(INDEX($p, 1, 1) + INDEX($p, 2, 1) * $term($one) + IF(ROWS($p) = 2, 0,
            INDEX($p, 3, 1) * $term($two) * IF($one = $two, LN($x), 1))),
        $to, DROP(VSTACK($from, 1E+300), 1),
        IF(AND(INDEX($from, 1, 1) = 0, $to > $from),
            HSTACK(SUM($h * IF($t > $from, IF($t < $to, $t, $to) - $from, 0)),
                INDEX($h, SUM(1 * ($from <= $t * (1 - 0.00000000001))), 1)), #NUM!)))""",
    "NMA_.RP": """LAMBDA($p, $k, $t, LET($x, LN($t), $g, VSTACK(DROP($p, 1), 0),
        $share, (MAX($k) - $k) / (MAX($k) - MIN($k)),
        $v, LAMBDA($n, SUM($g * (IF($x > $k, $x - $k, 0) ^ $n - $share * MAX($x - MIN($k), 0) ^ $n
            - (1 - $share) * MAX($x - MAX($k), 0) ^ $n))),
        $slope, INDEX($p, 2, 1) + 3 * $v(2),
        IF(AND($slope >= 0, DROP($k, 1) > DROP($k, -1)),
            NMA_.EXP(INDEX($p, 1, 1) + INDEX($p, 2, 1) * $x + $v(3)) * HSTACK(1, $slope / $t),
            #NUM!)))""",
    "NMA_.FAMILY": _one_time(),
    "NMA.FAMILY_CUMHAZ": _public(1, "0 * $at(1)"),
    "NMA.FAMILY_HAZARD": _public(2, "$at(0)"),
    "NMA.FAMILY_SURVIVAL": """LAMBDA($family, $parameters, $times, [terms], [intervals],
        NMA_.EXP(-NMA.FAMILY_CUMHAZ($family, $parameters, $times,
            IF(ISOMITTED($terms), "", $terms), IF(ISOMITTED($intervals), "", $intervals))))""",
}
