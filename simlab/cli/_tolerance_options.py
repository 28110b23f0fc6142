"""The options of every command that judges prices."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from simlab.validation.engine.tolerance import Tolerance

Absolute = Annotated[float | None, Option(metavar="T", help="In price; 0.005 if no tolerance is given.")]
Relative = Annotated[float, Option(metavar="T", help="A tolerance as a fraction of the price.")]
Volatility = Annotated[float, Option(metavar="T", help="A tolerance in Black volatility.")]
Bound = Annotated[str | None, Option(metavar="lower|upper", help="If the prices claim only to be bounds.")]


def tolerance_of(absolute: float | None, relative: float, volatility: float) -> "Tolerance":
    from simlab.validation.engine.settings import TOLERANCE
    from simlab.validation.engine.tolerance import Tolerance

    if absolute is None:
        absolute = 0 if relative or volatility else TOLERANCE
    return Tolerance(absolute=absolute, relative=relative, volatility=volatility)
