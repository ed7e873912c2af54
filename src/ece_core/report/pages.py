"""Text and charts flowing down A4 pages."""

import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from ece_core.report.figures import draw_chart
from ece_core.report.fonts import fitting_fonts
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint
from ece_core.support.text_width import text_width
from ece_core.support.version import __version__
from ece_core.survey.description import CAUTION

_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.7  # inches
_LETTER_WIDTH = 0.6  # of the font's size; generous for the text font, exact for the fixed one
_LINE_HEIGHT = 1.4
_BODY = 8.5
_PRODUCT = f"ECE Workbench {__version__}"
_NARROWEST = 8  # letters


def check_pdf_name(path: Path) -> None:
    if path.suffix.lower() != ".pdf":
        raise EceError(f"A report's name must end in .pdf, and '{path.name}' does not.")


class Pages:
    """Use within `paper_style`. A page's charts share one grid, so ask for them once a page."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._figures: list[Figure] = []
        self._top = 0.0  # inches from the page's bottom
        self.new_page()
        self.heading(title, size=15)

    def new_page(self) -> None:
        self._figures.append(Figure((_WIDTH, _HEIGHT)))
        self._top = _HEIGHT - _MARGIN

    def heading(self, text: str, size: float = 11, room: float = 0.8) -> None:
        """On a new page, unless this one has `room` inches left."""
        self._make_room(room)
        self._top -= 0.12
        self.paragraph(text, size, weight="bold")

    def paragraph(self, text: str, size: float = _BODY, **font: str) -> None:
        self.row([text], [1.0], size, **font)
        self._top -= 0.04

    def row(self, cells: Sequence[str], shares: Sequence[float], size: float = _BODY, **font: str) -> None:
        """Cells side by side, each wrapped to its share of the width."""
        widths = [share * (_WIDTH - 2 * _MARGIN) for share in shares]
        letter = size / 72 * (_LETTER_WIDTH * 1.12 if "weight" in font else _LETTER_WIDTH if font else 0.55)
        columns = [_wrapped(cell, int(width / letter) - 1) for cell, width in zip(cells, widths, strict=True)]
        for index in range(max(1, *map(len, columns))):
            self._make_room(size * _LINE_HEIGHT / 72)
            self._top -= size * _LINE_HEIGHT / 72
            for place, lines in enumerate(columns):
                if index < len(lines):
                    self._write(_MARGIN + sum(widths[:place]), self._top, lines[index], size, **font)

    def facts(self, pairs: Iterable[Sequence[str]]) -> None:
        """Each a name and a text."""
        for pair in pairs:
            self.row(pair, (0.2, 0.8))

    def references(self, works: Sequence[str], size: float = _BODY) -> None:
        self.heading("References")
        for number, work in enumerate(works, 1):
            self.row([f"[{number}]", work], (0.06, 0.94), size)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], size: float = 7) -> None:
        """Columns as wide as their cells need, and the header again on each page."""
        needs = [max(_NARROWEST, *map(text_width, column)) + 2 for column in zip(*rows, strict=True)]
        shares = [need / sum(needs) for need in needs]
        for number, cells in enumerate(rows):
            if number == 0 or self._top - 2 * size * _LINE_HEIGHT / 72 < _MARGIN:
                self._make_room(0.6)
                self._rule()
                self.row(header, shares, size, weight="bold")
                self._rule()
            self.row(cells, shares, size)
        self._rule()
        self._top -= 0.08

    def grid(self, charts: Sequence[Chart], columns: int, row_height: float) -> None:
        """Many small charts with fixed margins, which is far quicker than fitting them."""
        width = (_WIDTH - 2 * _MARGIN) / columns
        for place, chart in enumerate(charts):
            checkpoint()
            if place % columns == 0:
                self._make_room(row_height)
                self._top -= row_height
            left, bottom = _MARGIN + place % columns * width + 0.6, self._top + 0.1
            area = (left / _WIDTH, bottom / _HEIGHT, (width - 0.7) / _WIDTH, (row_height - 0.4) / _HEIGHT)
            axes = self._figures[-1].add_axes(area)
            draw_chart(axes, chart)
            labels = axes.get_xticklabels() if chart.x_ticks else []
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # fonts are found on saving
                tallest = max((label.get_window_extent().height for label in labels), default=0)
            below = min(max(tallest / self._figures[-1].dpi + 0.05, 0.3), row_height / 2) / _HEIGHT
            axes.set_position((area[0], area[1] + below, area[2], area[3] - below))

    def block(self, lines: Sequence[str], size: float) -> None:
        """Lines of fixed width, on one page if they fit on one."""
        width = int((_WIDTH - 2 * _MARGIN) * 72 / (size * _LETTER_WIDTH)) - 1
        wrapped: list[str] = []
        for line in lines:
            last_column = min(line.rfind("  ") + 2, width - 30) if "  " in line else 0
            wrapped += textwrap.wrap(line, width, subsequent_indent=" " * last_column) or [""]
        if (height := len(wrapped) * size * _LINE_HEIGHT / 72) < _HEIGHT - 2 * _MARGIN:
            self._make_room(height)
        for line in wrapped:
            self.row([line], [1.0], size, family="monospace")

    def charts(self, rows: Sequence[Sequence[Chart]], row_height: float) -> None:
        """Rows of one or two charts."""
        if not rows:
            return
        height = row_height * len(rows)
        if self._figures[-1].axes:
            self.new_page()
        self._make_room(height + 0.1)
        self._top -= height + 0.1
        figure = self._figures[-1]
        area = (_MARGIN / _WIDTH, self._top / _HEIGHT, 1 - 2 * _MARGIN / _WIDTH, height / _HEIGHT)
        figure.set_layout_engine(ConstrainedLayoutEngine(rect=area))
        for charts, place in zip(rows, figure.add_gridspec(len(rows)), strict=True):  # type: ignore[call-overload]
            for chart, cell in zip(charts, place.subgridspec(1, len(charts)), strict=True):
                draw_chart(figure.add_subplot(cell), chart)

    def save(self, stream: BinaryIO) -> list[str]:
        """Returns a warning where no font has some of the characters."""
        with (
            fitting_fonts(self._figures) as lacking,
            PdfPages(stream, metadata={"Title": _printable(self._title), "Creator": _PRODUCT}) as pdf,
        ):
            for number, figure in enumerate(self._figures, 1):
                footer = f"{_PRODUCT}. {CAUTION}   Page {number} of {len(self._figures)}"
                figure.text(0.5, 0.4 / _HEIGHT, footer, size=7, color="#555555", ha="center")
                checkpoint()
                pdf.savefig(figure, dpi=200)
        return lacking

    def _rule(self) -> None:
        ends, level = [_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], (self._top - 0.05) / _HEIGHT
        self._figures[-1].add_artist(Line2D(ends, [level, level], color="#111111", linewidth=0.5))
        self._top -= 0.06

    def _make_room(self, height: float) -> None:
        if self._top - height < _MARGIN:
            self.new_page()

    def _write(self, left: float, baseline: float, text: str, size: float, **font: Any) -> None:
        self._figures[-1].text(left / _WIDTH, baseline / _HEIGHT, text, size=size, **font)


def _wrapped(text: str, letters: int) -> list[str]:
    """A wide character is padded meanwhile, so that it counts as two letters."""
    padded = "".join(letter.ljust(text_width(letter), "\0") for letter in _printable(text))
    lines = textwrap.wrap(padded, max(letters, 2), break_on_hyphens=False)
    return [line.replace("\0", "") for line in lines]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
