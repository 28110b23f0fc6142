import numpy as np
import pytest

import analytic as an
import simlab
from simlab.validation import Report

MARKUP = '</td><script>alert(1)</script><img src=x onerror="alert(2)"> {{ 7*7 }} &amp; $x^$ 原油'


@pytest.fixture(scope="package")
def mixed():
    """Checks 0 to 2 pass, 3 is inconclusive, 4 and 5 are wrong, and 6 has no number."""

    def pricer(model, product, rate):
        if isinstance(product, an.CalendarSpread):
            raise ValueError(f"{MARKUP}\x1b[2J\0" + "長" * 80)
        return (
            an.black_price(product, 0.3, rate)
            + (product.expiry > 1) * np.array([0.5, -2, 0])[: product.strikes.size]
        )

    future = an.Future(100, 2)
    products = [
        an.European(future, [9, 80, 100], 1),
        an.European(future, [110], 1, "put"),
        an.European(future, [90, 120], 2),
        an.CalendarSpread(future, an.Future(98, 3), 1, 1),
    ]
    data = simlab.validate(pricer, an.Model([an.DeterministicFactor(volatility=0.3)]), products, 0.03).dataset
    is_open = np.arange(7) == 3
    verdicts, needed = data.verdict.where(~is_open, "inconclusive"), data.budget_needed.where(~is_open, 2e11)
    return Report(data.assign(verdict=verdicts, budget_needed=needed).assign_attrs(pricer=MARKUP))


@pytest.fixture(scope="package")
def many(mixed):
    """2,000 checks, of which the last is the worst."""
    data = mixed.dataset.isel(check=np.append(np.resize([0, 1, 2, 3, 4], 1999), 5))
    return Report(data.assign_coords(strike=("check", np.linspace(50, 150, 2000))))
