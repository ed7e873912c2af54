"""The manual's Markdown pages, shown offline."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextLength,
    QTextTable,
)
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QWidget,
)

from ece_gui import theme
from ece_gui.widgets import button, column, configured, row

_PACKAGE = Path(__file__).parents[1]
_FIRST_PAGES = ("index.md", "tutorial.md", "app.md")
_PAGE = Qt.ItemDataRole.UserRole


def manual_folder() -> Path:
    """An installed package carries the manual, and a checkout has it beside the source."""
    packaged = _PACKAGE / "manual" / "docs"
    return packaged if packaged.is_dir() else _PACKAGE.parents[1] / "docs"


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")


class _Reader(QTextBrowser):
    _folder = Path()
    _anchor, _anchored_at = "", 0

    def blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def show_page(self, path: Path, text: str) -> None:
        self._folder = path.parent
        self.setSearchPaths([str(path.parent)])
        self.setMarkdown(text)
        self.document().setDocumentMargin(16)
        editing = QTextCursor(self.document())
        editing.beginEditBlock()
        for block in self.blocks():
            cursor, style = QTextCursor(block), block.blockFormat()
            if style.headingLevel():
                style.setTopMargin(18 if block.position() else 0)
                style.setBottomMargin(6)
            elif style.hasProperty(style.Property.BlockCodeFence):
                style.setBackground(theme.colour("muted", 0.12))
                style.setNonBreakableLines(False)
            cursor.setBlockFormat(style)
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                frame = table.format()
                frame.setBorderCollapse(True)
                frame.setBorder(1)
                frame.setCellPadding(4)
                frame.setCellSpacing(0)
                frame.setBorderBrush(theme.colour("muted", 0.4))
                frame.setWidth(QTextLength(QTextLength.Type.PercentageLength, 100))
                table.setFormat(frame)
        editing.endEditBlock()
        self._fit_pictures()

    def go_to(self, anchor: str) -> str:
        """Scroll to the heading of this anchor, or else the first that holds it. Returns the heading."""
        headings = [block for block in self.blocks() if anchor and block.blockFormat().headingLevel()]
        exact = [block for block in headings if anchor_of(block.text()) == anchor]
        block = next(iter(exact or [each for each in headings if anchor in anchor_of(each.text())]), None)
        self.document().size()  # lays out all of it, so that the scroll bar reaches that far
        top = self.document().documentLayout().blockBoundingRect(block).top() if block else 0
        self.verticalScrollBar().setValue(round(top))
        self._anchor, self._anchored_at = anchor, self.verticalScrollBar().value()
        return block.text() if block else ""

    def resizeEvent(self, event: QResizeEvent) -> None:
        stays_at_anchor = self.verticalScrollBar().value() == self._anchored_at
        super().resizeEvent(event)
        self._fit_pictures()
        if stays_at_anchor:
            self.go_to(self._anchor)

    def _fit_pictures(self) -> None:
        # As one edit, or Qt leaves the text between the pictures without a layout.
        editing = QTextCursor(self.document())
        editing.beginEditBlock()
        for block in self.blocks():
            for found in re.finditer("\N{OBJECT REPLACEMENT CHARACTER}", block.text()):
                cursor = QTextCursor(block)
                cursor.setPosition(block.position() + found.start())
                cursor.setPosition(block.position() + found.end(), QTextCursor.MoveMode.KeepAnchor)
                picture = cursor.charFormat().toImageFormat()
                if not (image := QImage(str(self._folder / picture.name()))).isNull():
                    picture.setWidth(width := max(50, min(image.width(), self.viewport().width() - 50)))
                    pixels = round(width * self.devicePixelRatioF())
                    image = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
                    self.document().addResource(
                        QTextDocument.ResourceType.ImageResource, QUrl(picture.name()), image
                    )
                    cursor.setCharFormat(picture)
        editing.endEditBlock()
        self.document().markContentsDirty(0, self.document().characterCount())


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self._folder = folder = manual_folder()
        self._texts = {
            path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8")
            for path in sorted(folder.rglob("*.md"), key=lambda path: (len(path.parts), path))
        }
        self._visited: list[str] = []
        self.page = self.heading = ""
        self.search = QLineEdit(placeholderText="Search…", clearButtonEnabled=True)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.contents = configured(QListWidget(), wordWrap=True, spacing=1)
        listed = re.findall(r"\]\(([^)#]+\.md)", self._texts.get("index.md", ""))
        for name in dict.fromkeys([*_FIRST_PAGES, *listed, *self._texts]):
            if name in self._texts:
                title = re.search(r"^# (.*)", self._texts[name], re.MULTILINE)
                QListWidgetItem(title[1] if title else name, self.contents).setData(_PAGE, name)
        self.contents.currentItemChanged.connect(self._choose)
        self.reader = configured(_Reader(), openLinks=False)
        self.reader.anchorClicked.connect(self._follow)
        self._back = button("‹ Back", self._go_back)
        left = column(row(self._back, self.search, grow=self.search), self.contents)
        layout = row(left, self.reader, margin=6)
        layout.setStretchFactor(left, 1)
        layout.setStretchFactor(self.reader, 3)
        self.setLayout(layout)
        room = self.screen().availableGeometry()
        self.resize(min(1100, room.width() - 20), min(850, room.height() - 50))

    def go_to(self, topic: str) -> None:
        """`topic` is a page and perhaps a heading's anchor, as in app.md#hrv."""
        self.page, _, anchor = topic.partition("#")
        self._visited.append(topic)
        self._back.setEnabled(len(self._visited) > 1)
        missing = f"The manual in {self._folder} has no page {self.page}."
        self.reader.show_page(self._folder / self.page, self._texts.get(self.page, missing))
        self.heading = self.reader.go_to(anchor)
        for item in self._items():
            if item.data(_PAGE) == self.page:
                self.contents.setCurrentItem(item)

    def _items(self) -> list[QListWidgetItem]:
        return [self.contents.item(index) for index in range(self.contents.count())]

    def _choose(self, item: QListWidgetItem | None) -> None:
        if item is not None and item.data(_PAGE) != self.page:
            self.go_to(item.data(_PAGE))
            self._find_next()

    def _follow(self, link: QUrl) -> None:
        target = ((self._folder / self.page).parent / (link.path() or Path(self.page).name)).resolve()
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif target.suffix == ".md" and target.is_relative_to(folder := self._folder.resolve()):
            self.go_to(f"{target.relative_to(folder).as_posix()}#{link.fragment()}")

    def _go_back(self) -> None:
        self._visited.pop()
        self.go_to(self._visited.pop())

    def _filter(self, wanted: str) -> None:
        for item in self._items():
            item.setHidden(wanted.casefold() not in self._texts[item.data(_PAGE)].casefold())

    def _find_next(self) -> None:
        if (wanted := self.search.text()) and not self.reader.find(wanted):
            self.reader.moveCursor(QTextCursor.MoveOperation.Start)
            self.reader.find(wanted)


def show_manual(parent: QWidget, topic: str) -> None:
    """It belongs to the widget that asked, so that a modal dialog does not block it."""
    owned = parent.findChildren(Manual, options=Qt.FindChildOption.FindDirectChildrenOnly)
    manual = next(iter(owned), None) or Manual(parent)
    manual.show()
    manual.go_to(topic)
    manual.raise_()
    manual.activateWindow()


def show_help(parent: QWidget, topic: str) -> None:
    """Open the manual at the `help_topic` of what has the focus, or else at `topic`."""
    widget = QApplication.focusWidget()
    while widget is not None and not hasattr(widget, "help_topic"):
        widget = widget.parentWidget()
    show_manual(parent, getattr(widget, "help_topic", topic))
