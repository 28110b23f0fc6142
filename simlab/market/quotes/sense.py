"""Judging the reading of a table of quotes by what it gives."""

import numpy as np

from simlab.io.tables.headings import key
from simlab.io.tables.table import Table
from simlab.market.quotes import parity, symptoms
from simlab.market.quotes.causes import likely_cause
from simlab.market.quotes.chain import Chain, is_spread
from simlab.market.quotes.mixtures import check_one_market
from simlab.market.quotes.smiles import smiles_in
from simlab.market.quotes.smoothness import smoothest_forward
from simlab.market.quotes.symptoms import ForwardGap, Smiles
from simlab.market.reading import values
from simlab.market.reading.strikes import check_strikes

_LIKELY_VOLATILITIES = (0.02, 3.0)
_FAR_DISCOUNT = 0.01  # a discount factor that is off by this share moves volatilities by the same share
_LEAST_RATE = -0.02  # no currency has had a lower one
_NO_CAUSE = "Check the future, the expiry and the day, which are calls, and the unit (--scale price=FACTOR)"


def check_quotes(table: Table, chain: Chain) -> None:
    """Refuse what is surely misread, and note what may be."""
    check_one_market(table, chain)
    vanillas = chain.kept[~is_spread(chain.kept)]
    check_strikes(table, vanillas.strike, vanillas.future)
    if not (smiles := list(smiles_in(vanillas))):
        return
    if found := symptoms.symptoms_of(smiles):
        chain.refuse(table.path, _diagnosis(table, chain, smiles, found))
        return
    _note_forwards(chain, smiles)
    _note_discounts(chain, smiles)
    _note_level(chain, smiles)
    _note_listed_volatilities(table, chain, smiles)


def _diagnosis(table: Table, chain: Chain, smiles: Smiles, found: list[str]) -> str:
    shown, heading = "; and ".join(found[:2]), values.listed_volatility_heading(table)
    sentences = [
        shown.replace("{volatility}", repr(heading)),
        likely_cause(table, chain, smiles) or _NO_CAUSE,
    ]
    if len(found) == 1 and "{volatility}" in shown:
        if way := _way_to_volatilities(table, chain):
            sentences.append(f"To fit the volatilities instead, give {way}")
        if key(heading) == "vol":
            sentences.append(f"If {heading!r} is a volume, give {table.option('column', 'volatility', '')}")
    return ". ".join(sentences)


def _way_to_volatilities(table: Table, chain: Chain) -> str | None:
    """None beside an option that is about prices, which would then be refused as having no effect."""
    if chain.is_by_parity or "price" in table.chosen | table.scales | table.units:
        return None
    return table.option("column", "volatility", values.listed_volatility_heading(table))


def _note_forwards(chain: Chain, smiles: Smiles) -> None:
    if gaps := symptoms.forward_gaps(smiles):
        chain.notes.append(
            f"The futures are a little off: {symptoms.by_parity(gaps)}. To take those, give --forward parity."
        )
    elif not chain.is_by_parity:
        _note_rough_smiles(chain, smiles)


def _note_rough_smiles(chain: Chain, smiles: Smiles) -> None:
    gaps = [ForwardGap(smile, forward) for smile in smiles if (forward := smoothest_forward(smile))]
    if breaks := [gap for gap in gaps if gap.breaks_the_smile]:
        shown = "; and ".join(map(str, breaks[:3]))
        chain.notes.append(
            f"The smile may break at the money: it is smoothest on a forward of {shown}. Check the future. "
            "A call and a put of one strike would settle it."
        )


def _note_discounts(chain: Chain, smiles: Smiles) -> None:
    """The longest European expiry shows the rate best."""
    slopes = {each: slope for each in smiles if not each.is_american and (slope := parity.parity_slope(each))}
    if not slopes:
        return
    smile = max(slopes, key=lambda each: each.expiry)
    slope = slopes[smile]
    if slope.value <= 0 or abs(slope.value - smile.discount) <= slope.margin + _FAR_DISCOUNT:
        return
    rate = parity.implied_rate(slope, smile)
    if rate > _LEAST_RATE:
        advice = f"Give --rate {rate:z.1%}, or --exercise american if they are that"
    else:
        advice = "No rate is so low: check their unit (--scale), or give --exercise american if they are that"
    chain.notes.append(
        f"By put-call parity, the prices at {smile.expiry:.3g} years are discounted at {rate:z.1%}, not "
        f"{smile.rate:.1%}. {advice}."
    )


def _note_level(chain: Chain, smiles: Smiles) -> None:
    least, most = _LIKELY_VOLATILITIES
    if (typical := symptoms.typical_volatility(smiles)) < least or typical > most:
        chain.notes.append(
            f"The prices imply volatilities near {typical:.1%}. Check the units of price, strike and expiry "
            "(--scale)."
        )


def _note_listed_volatilities(table: Table, chain: Chain, smiles: Smiles) -> None:
    gaps = symptoms.joined(
        symptoms.listed_volatility_gaps(each, symptoms.NEAR_VOLATILITIES) for each in smiles
    )
    if (differs := np.abs(gaps) > 0).any():
        way = _way_to_volatilities(table, chain)
        unused = f"which is not used ({way})" if way else "which is not used"
        chain.notes.append(
            f"The prices of {symptoms.rows_where(smiles, differs)} disagree with their "
            f"{values.listed_volatility_heading(table)!r}, {unused}."
        )
