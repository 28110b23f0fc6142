"""A table of quotes must be of one commodity, on one day."""

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import as_text
from simlab.io.tables.layout import listed
from simlab.io.tables.table import Table
from simlab.market.calendar.contracts import written_root
from simlab.market.quotes.chain import UNDERLYING, Chain
from simlab.market.reading.days import how_to_choose
from simlab.market.reading.futures import codes_in

_FAR_FUTURES = 1.25  # the ratio of two prices for one maturity that no day's move explains
_MOST_REPEATS = 0.25  # of all quotes


def check_one_market(table: Table, chain: Chain) -> None:
    _check_one_commodity(table, chain)
    kept = chain.kept
    prices = kept.groupby("maturity").future
    spans = prices.transform("max") / prices.transform("min")
    if (spans > _FAR_FUTURES).any():
        rows = kept[kept.maturity == kept.maturity[spans.idxmax()]].future
        _refuse_mixture(table, chain, rows.idxmin(), rows.idxmax(), "far different prices for one future")
    option = [*UNDERLYING, "strike", "kind"]
    distinct = kept.drop_duplicates([*option, "price", "volatility"])
    if (repeats := distinct.duplicated(option)).sum() > max(1, _MOST_REPEATS * len(distinct)):
        groups = distinct.groupby(option, dropna=False).ngroup()
        first, second = groups.index[groups == groups[repeats.idxmax()]][:2]
        _refuse_mixture(
            table, chain, first, second, f"two quotes for one option, as {repeats.sum():,} others"
        )
    chain.note(
        spans > 1 + 1e-9, "The futures price of {} differs within one maturity; each row's own is used."
    )


def _check_one_commodity(table: Table, chain: Chain) -> None:
    codes, cells = codes_in(table, "contract", chain.date), table.peek("contract")
    roots: dict[str, set[str]] = {}  # as they are written, since CL's options may be LO
    for row in chain.kept.index:
        if (code := codes[row]) and code.commodity:
            roots.setdefault(code.commodity, set()).add(written_root(cells[row]))
    if len(roots) > 1:
        longest = max(sorted(roots), key=len)  # C* would take CL too
        heading = table.heading("contract")
        way = " ".join(table.option("where", heading, f"{root}*") for root in sorted(roots[longest]))
        raise InvalidArgument(
            f"{table.path} has options on {', '.join(sorted(roots))}: choose one, as with {way}"
        )


def _refuse_mixture(table: Table, chain: Chain, first: int, second: int, finding: str) -> None:
    read = {table.places[name][0] for name in table.read if name in table.places}
    unread = {
        heading: table.under(place) for place, heading in enumerate(table.layout.header) if place not in read
    }
    differing = {heading: cells for heading, cells in unread.items() if cells[first] != cells[second]}
    one, other = sorted(chain.rows.line[[first, second]])
    sentences = [f"{table.path} seems to mix days or commodities: lines {one} and {other} have {finding}"]
    if differing:
        sentences.append(f"Those lines differ under {listed(list(differing))}")
        label = min(differing, key=lambda heading: len(set(differing[heading])))
        example = table.option("where", as_text(label), as_text(differing[label][first]))
        sentences.append(f"{how_to_choose(table)}, as in {example}")
    else:
        sentences.append("No column that is left unread tells them apart: keep one set of rows in the file")
    raise InvalidArgument(". ".join(sentences))
