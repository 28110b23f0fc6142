"""Made-up market data in the layouts of real files."""

import datetime
import functools

import numpy as np
import pandas as pd

import analytic as an
from simlab.market.calendar.contracts import Contract, front_contract, years_between

TODAY = datetime.date(2024, 3, 14)
MODEL = an.Model(
    [
        an.StochasticFactor(kappa=1.5, theta=0.06, sigma=0.5, rho=-0.4, v0=0.08, damping=0.1),
        an.DeterministicFactor(volatility=0.35, damping=1.5),
    ]
)
RATE = 0.04
QUOTES = """\
date,expiry,futures_expiry,future,strike,type,exercise,price,rate
2024-03-14,2024-05-16,2024-05-21,80.25,70,put,american,1.15,0.04
2024-03-14,2024-05-16,2024-05-21,80.25,80,put,american,4.62,0.04
2024-03-14,2024-05-16,2024-05-21,80.25,90.5,call,american,1.41,0.04
2024-03-14,2025-02-14,2025-02-20,76.5,60,put,american,2.87,0.04
2024-03-14,2025-02-14,2025-02-20,76.5,77,call,american,8.93,0.04
2024-03-14,2025-02-14,2025-02-20,76.5,95,call,american,3.35,0.04
"""
REPORT_HEAD = """\
        FINAL POST-CLEARING PRICES AS OF 03/14/24 10:30 PM (CST)
MTH/                 ---- DAILY ---                        PT                     -------  PRIOR  DAY  -------
STRIKE     OPEN      HIGH      LOW       LAST      SETT    CHGE  ACTUAL VOL       SETT         VOL         INT
"""


def future(contract):
    maturity = years_between(TODAY, contract.last_trade)
    return an.Future(round(70 + 11 * np.exp(-maturity / 2), 2), maturity)


def month(contract):
    return datetime.date(contract.year, contract.month, 1).strftime("%b%y").upper().replace("JUL", "JLY")


def report_row(label, settlement, last="----", mark=""):
    text = settlement if isinstance(settlement, str) else f"{settlement:.2f}".removeprefix("0")
    return f"{label:<5}{'----':>10}{'----':>10}{'----':>10}{last:>10}{text:>10}{mark:1}   UNCH{'9.99':>23}\n"


@functools.cache
def report():
    """A full chain from `MODEL`: options on ten contracts, and spreads on the first two."""
    first = Contract(2024, 5)
    text = REPORT_HEAD + "CL Light Sweet Crude Oil Futures\n"
    text += "".join(report_row(month(first + n), future(first + n).price) for n in range(52))
    for kind in ("call", "put"):
        for contract in (first + n for n in (0, 1, 2, 5, 8, 11, 17, 23, 35, 47)):
            expiry = years_between(TODAY, contract.option_expiry)
            option = an.American(future(contract), np.arange(40, 125, 2.5), expiry, kind)
            prices = an.price(MODEL, option, RATE, method="andersen-lake")
            text += _section(f"LO {month(contract)} Light Sweet Crude Oil Option", option, prices)
        for near in (first, first + 1):
            expiry = years_between(TODAY, near.spread_expiry)
            option = an.CalendarSpread(future(near), future(near + 1), np.arange(-1, 2, 0.25), expiry, kind)
            for code in ("7A", "WA"):
                title = f"{code} {month(near)} Calendar Spread Option - 1 Mon"
                text += _section(title, option, an.price(MODEL, option, RATE))
    return text + "*** END OF REPORT ***\n"


def _section(title, option, prices):
    rows = (report_row(round(100 * k), max(p, 0.01)) for k, p in zip(option.strikes, prices, strict=True))
    return f"{title} {option.kind.upper()}\n{''.join(sorted(rows))}TOTAL{'123':>70}\n"


def history(model, years, seed, places=16):
    """Nearby futures under deterministic factors, from a curve steep enough for a missed roll to show."""
    dates = pd.bdate_range("2001-01-02", periods=261 * years).date
    contracts = [front_contract(dates[0]) + n for n in range(12 * years + places + 2)]
    maturities = np.array([years_between(dates[0], contract.last_trade) for contract in contracts])
    logs, generator, rows = (
        np.log(50) + 0.1 * (np.arange(len(contracts)) % 3),
        np.random.default_rng(seed),
        [],
    )
    for before, date in zip([dates[0], *dates], dates, strict=False):
        left = np.maximum(maturities - years_between(dates[0], date), 0)
        for factor in model.factors:
            deviation = (
                factor.volatility * np.exp(-factor.damping * left) * years_between(before, date) ** 0.5
            )
            logs = logs + deviation * generator.standard_normal()
        rows.append(np.exp(logs[contracts.index(front_contract(date)) :][:places]))
    return pd.DataFrame(rows, pd.Index(dates, name="date"), [f"CL{n + 1:02}" for n in range(places)])
