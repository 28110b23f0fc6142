"""One step of length h, as an expression for each coordinate's next value. With dx_i = a_i dt + b_i . dW,

    Euler       x_i + a_i h + b_i . dW
    Milstein    the same, plus the sum over j, k of c_ijk (dW_j dW_k - h [j = k]) / 2,
                where c_ijk is the sum over l of b_lk d b_ij / d x_l.

Coefficients are taken at the state that starts the step, and at the time in its middle. Levy areas are left
out, as in Giles and Szpruch (2014). Milstein's term has mean 0 whatever c is. So it is scaled down where it
would outweigh Euler's, and dropped where it is no number, as at a root of 0.

An absorbed coordinate also stops at 0 if the Brownian bridge from x to its next value x' touches 0. That has
the chance exp(-2 x x' / (|b|^2 h)). So a price keeps its mean, which cutting x' off at 0 would raise.
That holds for Euler's step alone, so Milstein's term fades out near 0.
"""

import functools
from typing import Literal, TypeAlias

from analytic.equations.expression import Call, Expression, Name, call
from analytic.equations.model import PRICE
from simlab.simulation.equations.calculus import derivative, product, sum_of_squares, total
from simlab.simulation.equations.system import Coordinate, System

Rule: TypeAlias = Literal["euler", "milstein", "tilted"]

_NEAR, _FAR = 2.0, 3.0  # from 0, in deviations of a step
LENGTH, SCALE = Name("@length"), Name("@scale")  # h, and the size of a price that `_tilts` takes as large


def shock(row: int) -> Name:
    """A step draws each dW, and then a standard exponential for each absorbed coordinate."""
    return Name(f"@shock{row}")


def shock_count(system: System) -> int:
    return system.noises + sum(each.is_absorbed for each in system.coordinates)


@functools.lru_cache(maxsize=1024)
def next_values(system: System, rule: Rule) -> tuple[Expression, ...]:
    """The rule "tilted" is Euler's, under the measure of `_tilts`."""
    noises: list[Expression] = [shock(row) for row in range(system.noises)]
    if rule == "tilted":
        noises = [
            total([noise, product(tilt, LENGTH)]) for noise, tilt in zip(noises, _tilts(system), strict=True)
        ]
    exponentials = map(shock, range(system.noises, shock_count(system)))
    found = []
    for each in system.coordinates:
        moves = [product(each.drift, LENGTH), *map(product, each.diffusions, noises)]
        if rule == "milstein":
            moves.append(_milstein_term(system, each, noises))
        value = total([Name(each.name), *moves])
        if each.is_absorbed:
            reach = product(0.5, LENGTH, sum_of_squares(each.diffusions), next(exponentials))
            value = Call("absorbed", (Name(each.name), value, reach))
        found.append(value)
    return tuple(found)


def _milstein_term(system: System, own: Coordinate, noises: list[Expression]) -> Expression:
    coefficients, terms = [], []
    for j, diffusion in enumerate(own.diffusions):
        slopes = [derivative(diffusion, other.name) for other in system.coordinates]
        for k in range(system.noises):
            c = total(map(product, slopes, (other.diffusions[k] for other in system.coordinates)))
            square = product(noises[min(j, k)], noises[max(j, k)])
            coefficients.append(c)
            terms.append(product(c, call("-", square, LENGTH) if j == k else square))
    if (term := total(terms)) == 0:
        return 0.0
    room = call("/", sum_of_squares(own.diffusions), product(LENGTH, sum_of_squares(coefficients)))
    share = call("min", room, 1.0)
    if own.is_absorbed:
        share = product(share, _clearance(own))
    return Call("finite_or_zero", (product(0.5, share, term),))


def _clearance(own: Coordinate) -> Expression:
    """From 0 where a step may well reach 0, to 1 where it will not."""
    deviations_squared = call(
        "/", sum_of_squares([Name(own.name)]), product(LENGTH, sum_of_squares(own.diffusions))
    )
    rising = product(1 / (_FAR**2 - _NEAR**2), call("-", deviations_squared, _NEAR**2))
    return call("min", call("max", rising, 0.0), 1.0)


def _tilts(system: System) -> list[Expression]:
    """The drifts of the dW when paths are weighted by the size of their price (Girsanov).

    That size is F itself where F is stepped in its logarithm, and otherwise sqrt(F^2 + scale^2).
    """
    if system.price.is_logarithm:
        return list(system.price.diffusions)
    price = Name(PRICE)
    slope = call("/", price, sum_of_squares([price, SCALE]))
    return [product(slope, diffusion) for diffusion in system.price.diffusions]
