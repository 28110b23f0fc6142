"""What the user is told when a book is judged under a table of rates."""

from simlab.market.books.book import Book
from simlab.market.forward_rates import DISCOUNT_ERROR, reads_every_rate


def curve_notes(book: Book, has_pricer: bool, send_curve: bool) -> list[str]:
    notes = ["True values are taken on the whole curve of rates."]
    if send_curve:
        notes.append("The pricer is sent that curve, as steps of forward rates.")
    elif has_pricer:
        notes.append(
            "The pricer is sent only the zero rate to each expiry, which is not enough for early exercise or "
            "for a spot that is read before expiry. If it can take the curve, add --send-curve."
        )
    if any(reads_every_rate(entry.product) for entry in book.entries):
        notes.append(
            f"For exercise at any time, or a barrier watched at every moment, discount factors are within 1 "
            f"part in {1 / DISCOUNT_ERROR:,.0f} of the table's."
        )
    judged = {name for entry in book.entries for name in entry.values}
    if "theta" in judged:
        notes.append(
            "For theta each forward rate keeps its date, so interest runs at today's short rate. If your "
            "theta holds the zero rate to expiry fixed, give that rate in a column rate, without --rate."
        )
    if "rho" in judged:
        notes.append("Rho is for an equal shift of all zero rates.")
    return notes
