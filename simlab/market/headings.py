"""The columns of each kind of table, with the other headings that people give them, the likeliest first."""

_DATE = "quote_date trade_date as_of as_of_date valuation_date"
_CONTRACT = "contract_month delivery_month code ticker symbol month"
_MATURITY = "futures_expiry future_expiry futures_maturity future_maturity last_trade"
_FUTURE = "futures future_price futures_price forward underlying_price f"
_PRICE = "market_price option_price premium settlement settle sett mid close last"


def _columns(**headings: str) -> dict[str, list[str]]:
    return {name: others.split() for name, others in headings.items()}


QUOTE_COLUMNS = _columns(
    date=_DATE,
    contract=_CONTRACT,
    expiry="option_expiry expiry_date expiration expiration_date time_to_expiry days_to_expiry "
    "years_to_expiry tenor days months years t",
    maturity=_MATURITY,
    future=_FUTURE + " underlying",
    strike="strike_price k",
    moneyness="k/f",
    kind="option_type call_put put_call cp right",
    type="",  # call or put; or, beside a column of those, the product
    exercise="exercise_style style",
    price=_PRICE,
    bid="",
    ask="offer",
    volatility="vol implied_volatility implied_vol iv market_vol european_vol black_vol",
    rate="interest_rate zero_rate r",
    weight="",
    far_contract="",
    far_maturity="far_futures_expiry",
    far_future="far_price far_futures_price",
)
PRICE_COLUMNS = QUOTE_COLUMNS | _columns(price=f"value model_price npv pv {_PRICE}")
FUTURES_COLUMNS = _columns(
    date=_DATE, contract=_CONTRACT, maturity=_MATURITY + " expiry", future=f"{_FUTURE} price {_PRICE}"
)
RATE_COLUMNS = _columns(
    time="tenor term maturity expiry years months days t date", rate="zero_rate zero yield r"
)
NEARBY = [f"CL{place:02}" for place in range(1, 145)]  # CL lists up to twelve years of months
HISTORY_COLUMNS = _columns(date=_DATE + " day") | {
    name: [f"{prefix}{digits}" for prefix in ("cl", "c", "m") for digits in (place, f"{place:02}")]
    for place, name in enumerate(NEARBY, 1)
}
