"""One look for every figure. Figures are built without pyplot, so they need no screen."""

import io
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

# After Okabe and Ito's palette, which survives colour blindness and grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255")
SPEED_COLOURS = "RdYlBu"  # slow is red


@dataclass(frozen=True)
class Plot:
    """A figure, its file name without a suffix, and what it shows."""

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Film:
    caption: str
    gif: bytes


class NotebookFigure(Figure):
    """Shows itself in a notebook, where a plain figure needs pyplot for that."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.0), **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `size` inches and its axes, row by row."""
    figure = NotebookFigure(figsize=size, layout=ConstrainedLayoutEngine(hspace=0.08))
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes
