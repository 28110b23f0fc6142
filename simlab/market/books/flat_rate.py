"""A row is judged at one rate, the zero rate to its expiry. Under a curve, that is not right for all."""

from analytic.errors import InvalidArgument
from analytic.products import Product
from simlab.market.reading.rates import ZeroRates


def require_one_rate(product: Product, curve: ZeroRates) -> None:
    """Refuse a product whose value depends on more of the curve than that."""
    if curve.is_flat_until(product.expiry):
        return
    if product.early_exercise:
        cause = "can be exercised early"
    elif product.has_spot and any(0 < date < product.expiry for date in product.observation_dates):
        cause = "reads its spot before expiry"
    else:
        return
    raise InvalidArgument(
        f"this {product.type_name} {cause}, so its value depends on the whole curve of rates, and only the "
        "zero rate to its expiry can be used. Take such rows out; or, if they were priced at one flat rate, "
        "give that as --rate R"
    )
