"""Figures with one look, made without pyplot's global state or a display."""

import io
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple["Figure", Any]:
    """A figure and its axes, as from `pyplot.subplots(rows, columns, **options)`."""
    from matplotlib.figure import Figure  # loaded late: workers compute and never draw

    figure = Figure(figsize=(max(6.4, 4.6 * columns), 0.6 + 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def new_panels(count: int, columns: int | None = None) -> tuple["Figure", list[Any]]:
    """A figure with `count` axes, which fill its rows."""
    columns = columns or (2 if count == 4 else min(count, 3))
    figure, grid = new_figure(-(-count // columns), columns, squeeze=False)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def room_for_legend(axes: Any, *, above: float = 0.0, below: float = 0.0) -> None:
    """Widen the vertical range by these shares of itself."""
    low, high = axes.get_ylim()
    axes.set_ylim(low - below * (high - low), high + above * (high - low))


def png(figure: "Figure") -> bytes:
    _keep_text_literal(figure)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(content, format="png", dpi=100, metadata={"Software": None})
    return content.getvalue()


def _keep_text_literal(figure: "Figure") -> None:
    """A `$` in a label is a dollar sign. Only the numbers on logarithmic axes are mathtext."""
    from matplotlib.axis import Axis
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter, LogitFormatter

    powers: set[Text] = set()
    for axis in figure.findobj(Axis):
        for formatter, ticks in (
            (axis.get_major_formatter(), axis.get_major_ticks()),
            (axis.get_minor_formatter(), axis.get_minor_ticks()),
        ):
            if isinstance(formatter, LogFormatter | LogitFormatter):
                powers.update(label for tick in ticks for label in (tick.label1, tick.label2))
    for text in set(figure.findobj(Text)) - powers:
        text.set_parse_math(False)
