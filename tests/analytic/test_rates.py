import dataclasses
import math

import numpy as np
import pytest

import analytic as an
from analytic.products import Product
from analytic.rates import RateCurve
from analytic.steps import MAX_STEPS

STEPS = an.Steps([0.25, 0.75, 1], [0.45, 0.1, 0.3])
YEARLY = an.Steps([0.25, 0.75, 1], [0.45, 0.1, 0.3], period=1)


def test_the_integral_is_exact_and_the_last_value_goes_on():
    assert STEPS.integral([0, 0.1, 0.25, 0.5, 1, 3]) == pytest.approx(
        [0, 0.045, 0.1125, 0.1375, 0.2375, 0.8375]
    )
    assert YEARLY.integral([1, 2.5]) == pytest.approx([0.2375, 2 * 0.2375 + 0.1375])


def test_steps_are_values():
    assert {STEPS: 1}[an.Steps(np.array([0.25, 0.75, 1.0]), (0.45, 0.1, 0.3))] == 1
    assert STEPS != YEARLY


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "ends must be a flat list"),
        (([1, 2], [0.1]), "as many as ends"),
        (([0, 1], [0.1, 0.2]), "above 0"),
        (([2, 1], [0.1, 0.2]), "increasing"),
        (([1], [math.nan]), "values must be finite"),
        (([1, 2], [0.1, 0.2], 1), "period must be the last of ends"),
        ((np.arange(1, MAX_STEPS + 2), np.zeros(MAX_STEPS + 1)), "the limit is"),
    ],
)
def test_bad_steps_are_refused(arguments, message):
    with pytest.raises(an.InvalidArgument, match=message):
        an.Steps(*arguments)


@pytest.mark.parametrize(
    ("steps", "start", "end", "expected"),
    [
        (STEPS, 0, 0.25, (0.45, 0.45)),
        (STEPS, 0.25, 0.25, (0.1, 0.1)),
        (STEPS, 0.25, 0.8, (0.1, 0.3)),
        (STEPS, 0.9, 7, (0.3, 0.3)),
        (YEARLY, 1.8, 2, (0.3, 0.3)),
        (YEARLY, 1.8, 2.1, (0.3, 0.45)),
        (YEARLY, 0.9, 7, (0.1, 0.45)),
    ],
)
def test_the_range_of_forward_rates(steps, start, end, expected):
    assert RateCurve.of(steps).forward_range(start, end) == expected


@pytest.mark.parametrize("steps", [STEPS, YEARLY])
def test_forward_rates_keep_their_place_in_the_calendar(steps):
    rates, times = RateCurve.of(steps), np.linspace(0, 3, 31)
    for elapsed in (0.1, 0.25, 1.6):
        expected = rates.integral(times + elapsed) - rates.integral(elapsed)
        assert rates.after(elapsed, 5).integral(times) == pytest.approx(expected)
    assert rates.after(-0.1, 3).integral(times + 0.1) == pytest.approx(rates.integral(times) + 0.045)
    assert rates.shifted(0.01).integral(times) == pytest.approx(rates.integral(times) + 0.01 * times)
    assert rates.first_change == 0.25


def test_a_discount_factor_that_overflows_is_refused():
    with pytest.raises(an.InvalidArgument, match="overflows"):
        RateCurve.of(an.Steps([1, 2], [0, 500])).discount(3)


def test_a_spot_grows_along_the_curve():
    forwards, _ = an.Asian(an.Spot(100, 0.1), 100, [0.25, 1]).fixings(STEPS)
    assert forwards == pytest.approx(100 * np.exp([0.1125 - 0.025, 0.2375 - 0.1]))


def test_a_product_is_rewritten_whole():
    barrier = an.Barrier(an.Future(100, 2), 100, 1, 120, [0.5, 1])
    assert barrier.retimed(lambda t: t / 2) == an.Barrier(an.Future(100, 1), 100, 0.5, 120, [0.25, 0.5])
    same, other = an.Future(100, 1), an.Future(90, 1)
    spread = an.CalendarSpread(same, same, 0, 1).rewritten(futures=[same, other], kind="put")
    assert spread == an.CalendarSpread(same, other, 0, 1, "put")


def test_a_product_that_hides_its_terms_is_not_rewritten():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Hidden(Product):
        level: float = 1.0
        futures = (an.Future(100, 1),)
        expiry = 1.0

    for change in ({"futures": [an.Future(90, 1)]}, {"date": lambda t: t / 2}):
        with pytest.raises(an.InvalidArgument, match="Hidden cannot be bumped"):
            Hidden().rewritten(**change)
