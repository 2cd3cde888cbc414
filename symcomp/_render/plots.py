"""Charts as plain records, and their drawing. Only the drawing needs matplotlib."""

import io
import itertools
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from symcomp._render.files import write_whole
from symcomp._render.spelling import printable
from symcomp._runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style = Literal["line", "dotted line", "steps", "stems", "atoms", "path", "crosses", "points"]

_MARKERS = "os^Dv"
_DASHES = ("-", "--", "-.", ":")
_LABEL_CHARACTERS = 70


@dataclass(frozen=True)
class Trace:
    """Points to draw; NaN leaves a gap. The series of one `group` look alike."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Style = "line"
    group: int = 0
    on_right: bool = False  # measured on the second vertical axis


@dataclass(frozen=True)
class Chart:
    """All its words are text, never markup."""

    series: Sequence[Trace]
    x_label: str
    y_label: str
    right_label: str = ""
    log_x: bool = False
    log_y: bool = False
    from_zero: bool = False  # a linear vertical axis starts at 0


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib, which is not installed: pip install matplotlib")


def picture_format(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot tell the format of {path}: end its name in .png, .pdf or .svg")
    return suffix[1:]


def write_charts(charts: Sequence[Chart], path: str | os.PathLike[str]) -> None:
    """Write a .png, .pdf or .svg file. No window and no display is involved."""
    require_matplotlib()
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(7, 4.4 * len(charts)), layout="constrained"), io.BytesIO()
    for row, chart in enumerate(charts, 1):
        draw(chart, figure.add_subplot(len(charts), 1, row))
    figure.savefig(picture, format=picture_format(path), dpi=150)
    write_whole(path, picture.getvalue())


def draw(chart: Chart, axes: "Axes | None" = None) -> "Axes":
    """Draw on `axes`, or on a new pyplot figure."""
    require_matplotlib()
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
    right: Any = axes.twinx() if any(series.on_right for series in chart.series) else None
    earlier, _ = axes.get_legend_handles_labels()
    first = len(axes.lines)  # what is there already keeps its looks to itself
    handles = [_drawn(s, right if s.on_right else axes, first + s.group) for s in chart.series]
    axes.set_xlabel(_text(chart.x_label), parse_math=False, usetex=False)
    if chart.log_x:
        axes.set_xscale("log")
    elif all(float(x).is_integer() for series in chart.series for x in series.x):
        axes.locator_params(axis="x", integer=True)
    for side, label in itertools.compress([(axes, chart.y_label), (right, chart.right_label)], [axes, right]):
        side.set_ylabel(_text(label), parse_math=False, usetex=False)
        if chart.log_y:
            side.set_yscale("log", nonpositive="mask")
        elif chart.from_zero:
            side.set_ylim(bottom=0, auto=None)
    axes.grid(alpha=0.25)
    _legend(axes, [*earlier, *handles], above=right is not None)
    return axes


def _drawn(series: Trace, axes: "Axes", group: int) -> Any:
    colour, marker = f"C{group % 10}", _MARKERS[group % len(_MARKERS)]
    looks: dict[str, Any] = {"color": colour, "linestyle": _DASHES[group % len(_DASHES)]}
    if series.style in ("stems", "atoms"):
        axes.vlines(series.x, 0, series.y, color=colour, linewidth=1, alpha=0.5)
        looks.update(linestyle="", marker=marker, markersize=8 if series.style == "atoms" else 4.5)
        looks.update(markerfacecolor="none" if group else colour)
    elif series.style == "dotted line":
        looks.update(marker=marker, markersize=3.5, linewidth=1)
    elif series.style == "points":
        looks.update(linestyle="", marker=marker, markersize=3.5)
    elif series.style == "steps":
        looks.update(drawstyle="steps-post")
    elif series.style == "path":
        looks.update(linestyle="-", linewidth=0.9)
    elif series.style == "crosses":
        looks.update(linestyle="", marker="x", color="black")
    return axes.plot(series.x, series.y, label=_text(series.label), **looks)[0]


def _legend(axes: "Axes", handles: list[Any], above: bool) -> None:
    """With two vertical axes it goes above them: matplotlib would keep it clear of only one's data."""
    if lines := [line for line in handles if line.get_label() and not line.get_label().startswith("_child")]:
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
        legend = axes.legend(lines, ["x"] * len(lines), fontsize="small", **(place if above else {}))
        for text, line in zip(legend.get_texts(), lines, strict=True):  # or _ and $ would be read as markup
            text.set(text=line.get_label(), parse_math=False, usetex=False)


def _text(words: str) -> str:
    return "\n".join(textwrap.wrap(printable(words), _LABEL_CHARACTERS, max_lines=2, placeholder=" ..."))
