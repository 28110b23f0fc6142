"""Figures with one look, made without pyplot's global state or a display."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple["Figure", Any]:
    """A figure and its axes, as from `pyplot.subplots(rows, columns, **options)`."""
    from matplotlib.figure import Figure  # loaded late: workers compute and never draw

    figure = Figure(figsize=(max(6.4, 4.6 * columns), 0.6 + 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)
