"""The columns of each kind of table, with the other headings that people give them, the likeliest first."""

import re

from simlab.io.tables.cells import tenor
from simlab.io.tables.headings import Columns, key
from simlab.market.calendar.contracts import is_code
from simlab.market.reading.shapes import runs_across

_DATE = (
    "quote_date trade_date as_of as_of_date valuation_date business_date biz_dt price_date pricing_date "
    "trading_day settle_date datetime timestamp"
)
_CONTRACT = "contract_month delivery_month code ticker symbol month mmy"
_MATURITY = "futures_expiry future_expiry futures_maturity future_maturity last_trade"
_EXPIRY_DATE = "expiry_date expiration expiration_date exp_date mat_dt"
_FUTURE = "futures future_price futures_price forward underlying_price f"
TRADED = "close close_price last last_price px_last"  # these may be stale
PRICE = (
    "market_price option_price premium settlement settle sett settle_price settlement_price px_settle mid "
    f"mid_price {TRADED}"
)


def spellings(**headings: str) -> dict[str, list[str]]:
    return {name: others.split() for name, others in headings.items()}


OPTION_SPELLINGS = spellings(
    date=_DATE,
    contract=_CONTRACT,
    expiry=f"option_expiry {_EXPIRY_DATE} time_to_expiry days_to_expiry years_to_expiry tenor days months "
    "years t",
    maturity=_MATURITY,
    future=_FUTURE + " underlying",
    strike="strike_price k strk_px",
    moneyness="k/f log_moneyness",
    delta="",
    kind="option_type call_put put_call cp right",
    type="",  # call or put; or, beside a column of those, the product
    exercise="exercise_style style",
    price=PRICE,
    bid="",
    ask="offer",
    volatility="vol implied_volatility implied_vol iv market_vol european_vol black_vol",
    rate="interest_rate zero_rate r",
    weight="",
    underlying_contract="underlying_symbol underlying_month undly_mmy",
    far_contract="",
    far_maturity="far_futures_expiry",
    far_future="far_price far_futures_price",
)
LABELS = frozenset({"contract", "underlying_contract", "far_contract", "type"})
MONEYNESS_UNITS = {"moneyness": ("relative", "log")}  # K/F - 1 and ln(K/F)
SHARES_OF_FUTURE = {"future": 1.0, "percent-of-future": 0.01}  # units of price
QUOTE_COLUMNS = Columns(
    OPTION_SPELLINGS, LABELS, runs_across, units=MONEYNESS_UNITS | {"price": tuple(SHARES_OF_FUTURE)}
)

_FUTURES = spellings(
    date=_DATE + " day",
    contract=_CONTRACT,
    maturity=f"{_MATURITY} last_trade_date expiry {_EXPIRY_DATE}",
    future=f"{_FUTURE} price {PRICE}",
)
FUTURES_COLUMNS = Columns(_FUTURES, runs_across=is_code, prefix="futures.")
NEARBY = re.compile(r"(?:cl|c|m)0*([1-9]\d{0,2})")  # a place on the curve
HISTORY_COLUMNS = Columns(
    _FUTURES, runs_across=lambda cell: is_code(cell) or bool(NEARBY.fullmatch(key(cell)))
)
RATE_COLUMNS = Columns(
    spellings(
        time="tenor term maturity expiry years months days t", rate="zero_rate zero yield r", date=_DATE
    ),
    runs_across=lambda heading: tenor(heading) is not None,
    prefix="rates.",
)
