"""The main window. It holds the pages, the records and the table, and does nothing else."""

from functools import partial

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QStackedWidget

from ece_gui import theme
from ece_gui.bars import FlatTabs, tool_button
from ece_gui.commands import standard
from ece_gui.commands.records import RecordCommands
from ece_gui.commands.tables import TableCommands
from ece_gui.dialogs.about import NAME, show_about
from ece_gui.dialogs.keys import KeysDialog
from ece_gui.dialogs.manual import show_help, show_manual
from ece_gui.menus import RECORD, Menus
from ece_gui.model.workspace import Workspace
from ece_gui.pages.cohort.page import CohortPage
from ece_gui.pages.day.page import DayPage
from ece_gui.pages.hrv.page import HrvPage
from ece_gui.pages.nonlinear.page import NonlinearPage
from ece_gui.pages.page import Page
from ece_gui.panels.records import RecordsPanel
from ece_gui.panels.status import StatusBar
from ece_gui.panels.table import TablePanel
from ece_gui.panels.welcome import Welcome
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import action, column, configured, holding, plain_tip, row, tell

_WIDE_PX, _TALL_PX = 1150, 950  # from these sizes on, the records and the table show unasked


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.record_commands = RecordCommands(self, workspace)
        self.table_commands = TableCommands(self, workspace)
        self.viewer = Viewer(workspace)
        self.nonlinear = NonlinearPage(workspace, self.viewer, self.table_commands)
        self.hrv = HrvPage(workspace, self.viewer, self.table_commands)
        self.day = DayPage(workspace, self.viewer)
        self.cohort = CohortPage(workspace, self.viewer, self.record_commands, self.table_commands)
        self.pages: list[Page] = [self.nonlinear, self.hrv, self.day, self.cohort]
        self.welcome = Welcome(
            workspace, self.record_commands, lambda: self._start_on(self.hrv), self.cohort.add_folder
        )
        self.records = RecordsPanel(workspace, self.record_commands)
        self.table = TablePanel(workspace, self.table_commands)
        self.status = StatusBar(workspace, self.viewer, partial(self.toggle, "table"))
        self._shown: dict[str, bool] = {}  # the panels that the user has shown or hidden
        self._lay_out()
        self.menus = Menus(self, workspace, lambda: self.page.commit_typing())
        self._fill_menus()
        self.setAcceptDrops(True)
        for page in self.pages:
            page.wanted.connect(partial(self.show_page, page))
        self.table.attention_needed.connect(partial(self.toggle, "table", True))
        workspace.window_opened.connect(self._show_window)
        workspace.library.switched.connect(self._show_record)
        for signal in (workspace.library.listed, workspace.table.changed):
            signal.connect(self._show_panels)
        workspace.jobs.unhandled.connect(lambda text: tell(self, NAME, text))
        self._restore_layout()
        self._enter_page()

    @property
    def page(self) -> Page:
        return self.pages[self.tabs.currentIndex()]

    def show_page(self, page: Page) -> None:
        self.tabs.setCurrentIndex(self.pages.index(page))

    def toggle(self, panel: str, shown: bool | None = None) -> None:
        """Show or hide the records or the table."""
        self._shown[panel] = getattr(self, panel).isHidden() if shown is None else shown
        self._show_panels()

    def choose_theme(self, name: str) -> None:
        self.workspace.settings.theme = name
        theme.apply_theme(name)

    def reset_layout(self) -> None:
        self._shown = {}
        self._show_panels()
        self._columns.setSizes([20 * self.fontMetrics().horizontalAdvance("0"), 10_000])
        self._rows.setSizes([self.height() * 4 // 5, self.height() // 5])
        for page in self.pages:
            page.restore_layout("")
        self.page.enlarge_viewer(False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_panels()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.workspace.open([url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.settings.layout = {
            "geometry": self.saveGeometry().toBase64().toStdString(),
            "page": self.page.title,
            **{name: "shown" if shown else "hidden" for name, shown in self._shown.items()},
            **{page.title: page.saved_layout() for page in self.pages},
        }
        self.workspace.close()

    def _lay_out(self) -> None:
        self.tabs = configured(FlatTabs(1.12), accessibleName="Pages", usesScrollButtons=False)
        self._stack = QStackedWidget()
        for index, page in enumerate(self.pages):
            self.tabs.addTab(page.title)
            self.tabs.setTabToolTip(index, plain_tip(f"{page.question} (Alt+{index + 1})"))
            self._stack.addWidget(page)
        self._stack.addWidget(self.welcome)
        self.tabs.currentChanged.connect(self._enter_page)
        self._records_button = tool_button(
            "Records", partial(self.toggle, "records"), "Show or hide the list of records (F9)", flat=True
        )
        top = row(self._records_button, self.tabs, self.viewer.legend, grow=self.viewer.legend)
        pages = column(top, self._stack, grow=self._stack)
        pages.setSpacing(1)
        self._columns, self._rows = QSplitter(), QSplitter(Qt.Orientation.Vertical)
        for splitter, parts, growing in (
            (self._columns, (self.records, holding(pages)), 1),
            (self._rows, (self._columns, self.table), 0),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setStretchFactor(growing, 1)
            splitter.setChildrenCollapsible(False)
        self.setCentralWidget(self._rows)
        self.setStatusBar(self.status)

    def _fill_menus(self) -> None:
        menus, workspace, records = self.menus, self.workspace, self.record_commands
        standard.add_file_commands(menus, workspace, records)
        standard.add_edit_commands(menus, workspace, records, self.viewer)
        for index, page in enumerate(self.pages):
            menus.add("View", page.title, partial(self.show_page, page), f"Alt+{index + 1}")
        menus["View"].addSeparator()
        standard.add_viewer_commands(menus, workspace, self.viewer)
        for page in self.pages:
            page.add_commands(menus)
        menus["Analyse"].addSeparator()
        add = partial(menus.add, "Analyse", needs=RECORD)
        add("Type the class", lambda: self.page.type_class(), "Ctrl+L")
        add("Add the row", lambda: self.page.add_row(), "Ctrl+Return", "Ctrl+Enter")
        standard.add_table_commands(menus, workspace, self.table_commands)
        self.table.take_buttons(menus.commands)
        add = partial(menus.add, "File", needs=RECORD)
        menus.add("File", "Write a PDF report…", lambda: self.page.write_report(), "Ctrl+P")
        menus.add("File", "Export the plots…", lambda: self.page.export_plots(), "Ctrl+E")
        add("Export the strip…", self.viewer.export)
        add("Export the beats, fitted and classified…", records.export_beats)
        menus["File"].addSeparator()
        menus.add("File", "Quit", self.close, "Ctrl+Q")
        add = partial(menus.add, "View")
        add("Show or hide the records", partial(self.toggle, "records"), "F9")
        add("Show or hide the table", partial(self.toggle, "table"), "F12")
        add("Show or hide the trace", lambda: self.viewer.fold(not self.viewer.is_folded), "F4", needs=RECORD)
        add("Enlarge the strip, or restore it", self._enlarge_viewer, "F11", needs=RECORD)
        add("Reset the layout", self.reset_layout)
        themes, group = menus["View"].addMenu("Theme"), QActionGroup(self)
        for name in theme.THEMES:
            item = action(themes, name.capitalize(), partial(self.choose_theme, name), checkable=True)
            item.setChecked(name == workspace.settings.theme)
            themes.addAction(group.addAction(item))
        menus.add("Help", "Help on what is in front", lambda: show_help(self, self.page.help_topic), "F1")
        menus.add("Help", "Manual", partial(show_manual, self, "index.md"))
        menus.add("Help", "Tutorial", partial(show_manual, self, "tutorial.md"))
        menus.add("Help", "Keys", lambda: KeysDialog(self, menus.commands).show(), "Shift+F1")
        menus.add("Help", "About", partial(show_about, self))

    def _enlarge_viewer(self) -> None:
        if self.page.has_viewer:
            self.page.enlarge_viewer(self.page.body.isVisible())

    def _start_on(self, page: Page) -> None:
        self.show_page(page)
        self.record_commands.open_files()

    def _show_window(self, analysis: object) -> None:
        self.show_page(self.hrv if analysis is self.workspace.hrv else self.nonlinear)

    def _enter_page(self) -> None:
        self.page.enter()
        self._show_record()

    def _show_panels(self) -> None:
        has_rows = self.workspace.table.table is not None and not self.workspace.cohort.table_is_temporary
        has_several = len(self.workspace.library.entries) > 1
        listed = self.page.has_viewer and self.workspace.library.current is not None
        self.records.setVisible(
            listed and self._shown.get("records", has_several and self.width() >= _WIDE_PX)
        )
        self._records_button.setEnabled(listed)
        self._records_button.setText("‹" if not self.records.isHidden() else "Records ›")
        self.table.setVisible(self._shown.get("table", has_rows and self.height() >= _TALL_PX))
        self.status.show_table_state(not self.table.isHidden())

    def _restore_layout(self) -> None:
        layout = {name: str(text) for name, text in self.workspace.settings.layout.items()}
        if not self.restoreGeometry(QByteArray.fromBase64(layout.get("geometry", "").encode())):
            self.resize(self.screen().availableSize().boundedTo(QSize(1800, 1100)))
        self.reset_layout()
        self._shown = {name: layout[name] == "shown" for name in ("records", "table") if name in layout}
        for page in self.pages:
            page.restore_layout(layout.get(page.title, ""))
            if page.title == layout.get("page"):
                self.show_page(page)

    def _show_record(self) -> None:
        library = self.workspace.library
        name = library.record.title if library.record else library.current.name if library.current else ""
        self.setWindowTitle(f"{name} – {NAME}".replace("[*]", "[*][*]") if name else NAME)
        is_empty = library.current is None and self.page.has_viewer
        self._stack.setCurrentWidget(self.welcome if is_empty else self.page)
        self.viewer.legend.set_shown(self.page.has_viewer and not is_empty)
        self._show_panels()
