"""A plot as plain data. The app draws it with pyqtgraph, exports and reports with matplotlib.

All positions are in data units, also on a log axis. NaN breaks a line. A layer's name goes into the
legend and the CSV export; a name that starts with `_` stays out of the legend.
"""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

# A number picks a colour from the palette; "ink" is the text colour and "muted" a grey, and "#rrggbb" itself.
Tone = int | str
View = tuple[float, float, float, float]  # left, right, bottom, top

# Okabe and Ito's colours, which colour-blind readers tell apart, and three of Tol's.
PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#7766CC",
)  # fmt: skip
# From little to much, or from early to late. Each stands out from white and from a dark grey.
RAMP = ("#4A5FC1", "#2E8BC0", "#22A884", "#8DB828", "#E6A100", "#D9480F")


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    x: ArrayLike
    y: ArrayLike
    tone: Tone = 0
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Points:
    name: str
    x: ArrayLike
    y: ArrayLike
    tone: Tone = 0
    errors: ArrayLike | None = None  # half the length of each vertical bar


@dataclass(frozen=True, eq=False)
class Band:
    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    tone: Tone = "muted"


@dataclass(frozen=True, eq=False)
class Bars:
    name: str
    x: ArrayLike  # centres
    y: ArrayLike
    width: float
    tone: Tone = 0


@dataclass(frozen=True)
class Guide:
    """A dashed line across the plot, where `axis` has the value `position`."""

    name: str
    axis: Literal["x", "y"]
    position: float
    tone: Tone = "muted"


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis."""

    name: str
    start: float
    stop: float
    tone: Tone = "muted"


@dataclass(frozen=True, eq=False)
class Image:
    """A grid of values, `values[row, column]` with row 0 at the bottom. Zero is the background."""

    name: str
    values: ArrayLike
    extent: View


Layer = Line | Points | Band | Bars | Guide | Span | Image


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    layers: tuple[Layer, ...]
    log_x: bool = False
    log_y: bool = False
    equal_axes: bool = False
    bare: bool = False  # drawn without axes
    x_ticks: tuple[tuple[float, str], ...] = ()  # named positions in place of numbers
    view: View | None = None  # what to show, where that is not all of every layer
