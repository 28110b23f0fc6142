"""Reading a table with one price a row, and judging it beside the same prices as arrays."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import analytic as an
import simlab
from simlab.market.books.price_table import read_prices
from simlab.market.reading.options import ReadingOptions
from tests.benchmarks.harness import alone, race, slower, timed
from tests.reference import MODELS

MODEL, RATE = MODELS["skewed"], 0.03
PRODUCTS = [
    an.European(an.Future(100, expiry), np.linspace(80, 120, 50), expiry, kind)
    for expiry in np.arange(1, 21) / 10
    for kind in ("call", "put")
]


def rows():
    prices = {product: an.price(MODEL, product, RATE) for product in PRODUCTS}
    table = pd.concat(
        pd.DataFrame({"kind": p.kind, "expiry": p.expiry, "future": 100, "strike": p.strikes, "price": price})
        for p, price in prices.items()
    )

    def judge(products):
        return simlab.validate(lambda _, p, rate: prices[p], MODEL, products, RATE, tolerance=0.05).verdict

    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "book.csv", index=False)

        def read():
            return [entry.product for entry in read_prices(path, ReadingOptions.checked(RATE), MODEL).entries]

        yield alone("Reading a table of 2,000 prices", timed(read)[0])
        laps = race({"table": lambda: judge(read()), "arrays": lambda: judge(PRODUCTS)}, rounds=2)
    yield slower("Reading and judging it, at 0.05", "the same as arrays", laps["table"], laps["arrays"])
