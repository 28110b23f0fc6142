"""Prints the fitted coefficients of simlab/simulation/elementary.py, lowest power first.

The polynomial interpolates at Chebyshev's nodes. The ratio p / q minimises the squares of (p - f q) / (f q'),
where q' is the last round's denominator (Loeb 1957), with weights that grow where the error is largest
(Lawson 1961). Both come near the least possible relative error. All is done in 60 digits.
"""

import mpmath as mp

DIGITS, NODES, ROUNDS = 60, 120, 12


def polynomial(function, end: float, terms: int) -> list:
    nodes = _nodes(end, terms)
    return list(mp.lu_solve(mp.matrix(_powers(nodes, terms)), mp.matrix([function(x) for x in nodes])))


def ratio(function, end: float, top_terms: int, bottom_terms: int) -> tuple[list, list]:
    nodes = [x / (1 + (end - x) / 4) for x in _nodes(end, NODES)]  # more of them where the function bends
    values, powers = [function(x) for x in nodes], _powers(nodes, bottom_terms)
    weights, denominators = [mp.mpf(1)] * NODES, [mp.mpf(1)] * NODES
    for turn in range(ROUNDS):
        scales = [mp.sqrt(w) / (f * q) for w, f, q in zip(weights, values, denominators, strict=True)]
        rows = mp.matrix(
            [
                [scale * x for x in row[:top_terms]] + [-scale * f * x for x in row[1:]]
                for scale, f, row in zip(scales, values, powers, strict=True)
            ]
        )
        found = list(mp.lu_solve(rows, mp.matrix([s * f for s, f in zip(scales, values, strict=True)])))
        top, bottom = found[:top_terms], [mp.mpf(1), *found[top_terms:]]
        denominators = [mp.fdot(bottom, row) for row in powers]
        errors = [
            mp.fdot(top, row) / (q * f) - 1 for row, q, f in zip(powers, denominators, values, strict=True)
        ]
        if turn > 2:  # once the denominator has settled
            weights = [
                w * abs(error) / max(map(abs, errors)) for w, error in zip(weights, errors, strict=True)
            ]
    return top, bottom


def _nodes(end: float, count: int) -> list:
    return [end * (1 - mp.cospi(mp.mpf(2 * n + 1) / (2 * count))) / 2 for n in range(count)]


def _powers(nodes: list, count: int) -> list[list]:
    return [[x**n for n in range(count)] for x in nodes]


def coefficients() -> dict[str, tuple[float, ...]]:
    with mp.workdps(DIGITS):
        atanh = polynomial(lambda square: 2 * mp.atanh(mp.sqrt(square)) / mp.sqrt(square), 0.04, 8)
        top, bottom = ratio(lambda x: mp.ncdf(-x) * mp.exp(x * x / 2), 40, 9, 10)
    fits = {"_ATANH": atanh, "_TAIL_TOP": top, "_TAIL_BOTTOM": bottom}
    return {name: tuple(map(float, fit)) for name, fit in fits.items()}


if __name__ == "__main__":
    for name, fit in coefficients().items():
        print(f"{name} = {fit}")
