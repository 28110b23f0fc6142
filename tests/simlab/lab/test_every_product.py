"""Every type of product, later ones too, goes from a file through both studies and into a baseline."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import find, settings

import analytic as an
import simlab
from analytic.pricing import has_formula
from analytic.products import product_types
from simlab import testing
from simlab.io.codec import encode

pytestmark = pytest.mark.usefixtures("no_figures")

BLACK, RATE = an.Model([an.DeterministicFactor(volatility=0.3)]), 0.03
HELD_TO_EXPIRY = [name for name, kind in product_types().items() if not kind.early_exercise]
BOOK = """\
model: {factors: {volatility: 0.3}}
rate: 0.03
products:
  - {type: Digital, future: &spot {price: 100, dividend: 0.01}, strike: [95, 105], expiry: 0.25}
  - {type: asian, futures: *spot, strike: 100, dates: [0.125, 0.25], average: geometric, past: 98}
  - {type: payoff, function: "book.py:put", futures: *spot, dates: 0.25, name: mine}
"""
PUT = "def put(prices):\n    return (100 - prices[:, -1, 0]).clip(0)\n"


def run(**fields):
    Path("e.yaml").write_text(json.dumps(encode({"model": BLACK, "rate": RATE, **fields})))
    data = simlab.run("e.yaml", progress=False)
    assert (data.cell_message == "").all()
    assert data.identical(simlab.open_result("results/e"))
    return data


@pytest.mark.parametrize("on_spot", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", HELD_TO_EXPIRY)
def test_from_a_file_to_a_verdict_and_a_baseline(name, on_spot):
    def is_telling(product):
        """It is near the money, so no verdict is won by a price that is 0 or sure."""
        paths = np.stack([product.curve(RATE)[0]] * 2)
        paths[:, :, 0] *= [[0.99], [1.01]]
        return 0 == product.payoff(paths).min() < product.payoff(paths).max() and (
            product.has_spot == on_spot or name == "calendar-spread"
        )

    product = find(testing.products(name, max_expiry=0.1), is_telling, settings=settings(max_examples=500))
    priced = run(study="pricing", products=[product], monte_carlo={"paths": 400_000})
    value, tolerance = priced.value.item(), max(0.1 * priced.value.item(), 0.01)
    assert priced.std_error.item() < tolerance / 8
    if has_formula(product):
        assert abs(priced.analytic - value) <= 4 * priced.std_error + 1e-3

    Path("quoted.py").write_text(
        f"def right(*_, rate): return {value}\ndef wrong(*_, rate): return {value + 3 * tolerance}"
    )
    pricers = {"pricer": ["quoted.py:right", "quoted.py:wrong"]}
    judged = run(study="validation", products=[product], tolerance=tolerance, sweep=pricers)
    assert judged.verdict.values.ravel().tolist() == ["pass", "fail"]

    testing.Baseline.record(BLACK, product, RATE, tolerance=tolerance).save("baseline.json")
    stored = testing.Baseline.load("baseline.json")
    found = [stored.check(lambda *_, rate, price=price: price).verdict for price in (value, 2 * value + 0.03)]
    assert found == ["pass", "fail"]


def test_a_mixed_book_keeps_each_products_labels_and_blanks_a_missing_formula(cli):
    Path("book.py").write_text(PUT)
    Path("e.yaml").write_text(f"study: pricing\nmonte_carlo: {{paths: 5e4}}\n{BOOK}")
    assert cli("run", "e.yaml")[0] == 0
    data = simlab.open_result("results/e")
    assert data.average.values.tolist() == ["", "", "geometric", ""]
    assert data["name"].values.tolist() == ["", "", "", "mine"]
    assert data.analytic.isnull().values.tolist() == [False, False, False, True]
    expected = data.analytic.fillna(an.price(BLACK, an.European(an.Spot(100, 0.01), 100, 0.25, "put"), RATE))
    assert (abs(data.value - expected) <= 4 * data.std_error + 1e-9).all()
    assert (data.std_error < 0.05).all()

    Path("book.py").write_text(PUT.replace("100", "110"))
    assert cli("run", "e.yaml")[0] == 0
    assert simlab.open_result("results/e").value[-1] > data.value[-1] + 5, "a changed payoff is never cached"


def test_a_baseline_knows_that_its_payoff_has_changed():
    strikes = [100]
    payoff = an.Payoff(lambda prices: (strikes[0] - prices[:, -1, 0]).clip(0), an.Future(100, 1), [0.25])
    baseline = testing.Baseline.record(BLACK, payoff, tolerance=1)
    with pytest.raises(an.InvalidArgument, match="has no name to be stored"):
        baseline.save("baseline.json")
    strikes[0] = 101
    with pytest.raises(an.InvalidArgument, match="a payoff has changed"):
        baseline.check(lambda *_, rate: 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"study: pricing\n{BOOK}", "e.yaml:4: products: of type payoff have no formula; add monte_carlo"),
        (f"study: validation\n{BOOK}", "e.yaml:4: products: of type payoff have no formula; name a pricer"),
        (f"study: pricing\n{BOOK}".replace(":put", ":call"), "e.yaml:7: products.2.function: cannot import"),
        (f"study: pricing\n{BOOK}".replace("rate: 0.03", "rate: 1e6"), "e.yaml:3: rate"),
        (
            "study: validation\nmodel: table1\n"
            "products: {type: american, future: {price: 100, dividend: 0}, strike: 100, expiry: 1}",
            "an American on a Spot needs a damping of 0",
        ),
    ],
)
def test_what_no_cell_could_do_is_refused_by_a_dry_run(cli, text, message):
    Path("book.py").write_text(PUT)
    Path("e.yaml").write_text(text)
    status, output = cli("run", "e.yaml", "--dry-run")
    assert (status, message in output) == (2, True), output
