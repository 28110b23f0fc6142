"""The columns of each product. They follow from its fields, so a new product needs nothing here.

field                       columns
strike, expiry, kind        as for quotes
a Future or a Spot          future and maturity, or spot and dividend; a second has far_ before them
several of those            the same, or lists under futures and maturities, or the table of futures
dates, or any name_dates    a list under that name; or start, end and fixings; or a contract month
dates that may be none      the same, or blanks; or `continuous` under any of those, or under watched
past                        a list, or past_average
any other                   a column of its name
"""

from analytic.errors import InvalidArgument
from analytic.products import Product, product_types
from analytic.products.fields import Field, fields_of
from simlab.market.reading.headings import spellings
from simlab.market.reading.terms import AS_EUROPEAN, Terms, type_words

_SHARED = ("strike", "expiry", "kind")
_SPELLINGS = spellings(
    spot="spot_price stock_price s s0",
    dividend="dividend_yield div div_yield q",
    futures="strip",
    maturities="",
    start="averaging_start average_start avg_start first_fixing",
    end="averaging_end average_end avg_end last_fixing",
    fixings="number_of_fixings num_fixings n_fixings fixing_count observations number_of_dates",
    watched="monitoring barrier_monitoring watching",
    past_average="average_so_far running_average",
)
_FIELD_SPELLINGS = spellings(
    dates="fixing_dates observation_dates monitoring_dates barrier_dates",
    past="past_fixings",
    average="average_type averaging",
    barrier="barrier_level",
    knock="barrier_type",
    rebate="cash_rebate rebate_amount",
)


def source_of(field: Field) -> str:
    """Which of the lines above gives a field its columns."""
    if field.name in _SHARED:
        return "shared"
    return field.role if field.role in ("underlying", "underlyings", "dates") else "own"


def product_spellings() -> dict[str, list[str]]:
    """The columns that some product has, beyond those of quotes."""
    fields = (field for kind in product_types().values() for field in fields_of(kind))
    own = {
        field.name: _FIELD_SPELLINGS.get(field.name, [])
        for field in fields
        if source_of(field) in ("own", "dates")
    }
    return own | _SPELLINGS


def text_columns() -> set[str]:
    fields = (field for kind in product_types().values() for field in fields_of(kind))
    return {field.name for field in fields if field.types[0] is str}


def product_type(terms: Terms) -> type[Product]:
    name = terms.type or ("calendar-spread" if terms.has_far_leg else "")
    styles = {
        kind.early_exercise: kind for text, kind in product_types().items() if type_words(text)[0] == name
    }
    if not styles:
        raise InvalidArgument(f"type {name[:40]!r} is none of {', '.join(product_types())}")
    if not terms.exercise:
        note = AS_EUROPEAN if len(styles) > 1 else ""
        terms.assume("exercise", "european" if False in styles else "american", note)
    if (kind := styles.get(terms.exercise == "american")) is None:
        raise InvalidArgument(f"exercise is {terms.exercise}, and there is no such {name}")
    return kind


def needed_columns(kind: type[Product]) -> list[str]:
    """As for `Table.require`."""
    shared = {
        "strike": "strike or moneyness",
        "expiry": "expiry or contract or maturity",
        "kind": "kind or type",
    }
    needed = []
    for field in fields_of(kind):
        if source_of(field) == "shared":
            needed.append(shared[field.name])
        elif field.role == "underlying":
            needed.append("future or spot")
        elif field.role == "underlyings":
            needed.append("future or spot or futures")
        elif source_of(field) == "own" and field.is_required:
            needed.append(field.name)
    return needed
