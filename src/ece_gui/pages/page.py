"""What the pages have in common: the viewer above a body, and a panel at the side."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QWidget

from ece_gui.exporting import export_charts
from ece_gui.menus import Menus
from ece_gui.model.workspace import Workspace
from ece_gui.plots.chart_view import ChartView
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import column, configured, holding

_LEAST_BODY_PX = 150


class Page(QWidget):
    title = ""
    question = ""
    has_viewer = True
    trace_is_folded = False  # at first
    viewer_share = 0.35  # of the height
    side_share = 0.27  # of the width
    side_letters = (40, 58)  # its least and greatest width, until the user drags its edge

    wanted = Signal()  # a command needs the page on show

    def __init__(self, workspace: Workspace, viewer: Viewer) -> None:
        super().__init__()
        self.workspace, self.viewer = workspace, viewer
        self.help_topic = f"app.md#{self.title.lower()}"
        self._dragged: dict[str, float] = {}  # the shares that the user gave the viewer and the side
        self._slot = holding(column())
        self.rows = configured(QSplitter(Qt.Orientation.Vertical), childrenCollapsible=False)
        self.columns = configured(QSplitter(), childrenCollapsible=False)
        self.rows.splitterMoved.connect(self._remember_height)
        self.columns.splitterMoved.connect(self._remember_width)
        viewer.shape_changed.connect(self._follow_viewer)

    def lay_out(self, body: QWidget, side: QWidget) -> None:
        self.body, self.side = body, side
        self._slot.setVisible(self.has_viewer)
        for splitter, parts in ((self.rows, (self._slot, body)), (self.columns, (self.rows, side))):
            for part in parts:
                splitter.addWidget(part)
        self.rows.setStretchFactor(1, 1)
        self.columns.setStretchFactor(0, 1)
        self.setLayout(column(self.columns))

    def enter(self) -> None:
        """The page comes on show. There is one viewer, and it moves here."""
        self.workspace.attend(self.workspace.analysis)
        self.take_viewer()

    def take_viewer(self) -> None:
        if (layout := self._slot.layout()) is not None:
            layout.addWidget(self.viewer)
        self.viewer.fold(self.trace_is_folded)

    def add_commands(self, menus: Menus) -> None:
        """Put the page's own commands into the menus."""

    def commit_typing(self) -> bool:
        """Take what is typed but not yet entered, so that a key acts on it. False if it is refused."""
        return True

    def add_row(self) -> None:
        self.workspace.jobs.said.emit("Rows are added on the pages Nonlinear and HRV.")

    def type_class(self) -> None:
        """Put the focus on the class of the next row, if the page adds rows."""

    def write_report(self) -> None:
        raise NotImplementedError

    def export_plots(self) -> None:
        shown = [view.chart for view in self.findChildren(ChartView) if view.chart and view.isVisible()]
        if shown:
            export_charts(self, self.workspace.jobs, shown[0].title, lambda: shown)
        else:
            self.workspace.jobs.said.emit("There is no plot here to export.")

    def enlarge_viewer(self, enlarged: bool) -> None:
        self.body.setVisible(not enlarged)
        self.side.setVisible(not enlarged)
        if enlarged:
            self.viewer.fold(False)

    def saved_layout(self) -> str:
        return " ".join(f"{name}={share:.3f}" for name, share in self._dragged.items())

    def restore_layout(self, text: str) -> None:
        try:
            self._dragged = {name: float(share) for name, share in (part.split("=") for part in text.split())}
        except ValueError:
            self._dragged = {}
        self._dragged = {name: share for name, share in self._dragged.items() if 0 < share < 1}
        self._share_room()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()

    def _follow_viewer(self) -> None:
        if self.viewer.parentWidget() is self._slot:
            self.trace_is_folded = self.viewer.is_folded
            self._share_room()

    def _share_room(self) -> None:
        width, height = self.width(), self.height()
        least, most = (self.fontMetrics().horizontalAdvance("0" * count) for count in self.side_letters)
        side = self._dragged.get("side", 0) * width or min(max(self.side_share * width, least), most)
        self.columns.setSizes([round(width - side), round(side)])
        above = 0.0
        if not self.viewer.is_folded:
            above = self._dragged.get("viewer", 0) * height
            above = above or min(self.viewer.height_for(self.viewer_share * height), height - _LEAST_BODY_PX)
        self.rows.setSizes([max(1, round(above)), round(height - above)])

    def _remember_height(self) -> None:
        self._dragged["viewer"] = self.rows.sizes()[0] / self.height()

    def _remember_width(self) -> None:
        self._dragged["side"] = self.columns.sizes()[1] / self.width()
