"""Shows the manual that is shipped with the plugin, without a network."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QImage, QTextBlock, QTextCursor, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from .labels import theme_of

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = "README.md"
ALGORITHM_PAGES = {"sagtable": "designs.md#the-sag-table", "terrain": "terrain-from-survey.md"}
PICTURE_WIDTH = 820


def page_of(algorithm_name: str) -> str:
    return f"docs/{ALGORITHM_PAGES.get(algorithm_name, f'{algorithm_name}.md')}"


def anchor_of(heading: str) -> str:
    """Returns the name by which a link in Markdown points at a heading."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Tower Spotter help")
        self.browser, self.back = QTextBrowser(), QPushButton("Back")
        self.history: list[tuple[Path, str]] = []
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(self._follow)
        self.back.clicked.connect(self._go_back)
        contents, tutorial = QPushButton("Contents"), QPushButton("Tutorial")
        contents.clicked.connect(lambda: self.show_page(f"{CONTENTS}#docs"))
        tutorial.clicked.connect(lambda: self.show_page("docs/tutorial.md"))
        bar, column = QHBoxLayout(), QVBoxLayout(self)
        for button in (self.back, contents, tutorial):
            button.setAutoDefault(False)
            bar.addWidget(button)
        bar.addStretch()
        column.addLayout(bar)
        column.addWidget(self.browser)
        self.resize(PICTURE_WIDTH + 100, 720)

    def show_page(self, page: str) -> None:
        """Shows a page such as 'docs/designs.md#units'."""
        name, _, anchor = page.partition("#")
        self.show()
        self.raise_()
        self._load(ROOT / name, anchor)

    def _follow(self, link: QUrl) -> None:
        here = self.history[-1][0]
        path = (here.parent / link.path()).resolve() if link.path() else here
        if link.scheme():
            QDesktopServices.openUrl(link)
        elif path.suffix == ".md":
            self._load(path, link.fragment())
        else:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path if path.is_dir() else path.parent)))

    def _go_back(self) -> None:
        self.history.pop()
        self._load(*self.history.pop())

    def _load(self, path: Path, anchor: str) -> None:
        self.history.append((path, anchor))
        self.back.setEnabled(len(self.history) > 1)
        text = path.read_text(encoding="utf-8") if path.is_file() else f"The page {path.name} is missing."
        document = QTextDocument(self.browser)
        document.setDefaultFont(self.browser.font())
        document.setDocumentMargin(16)
        document.setMarkdown(text.replace("```\n\n|", "```\n\n&nbsp;\n\n|"))  # or Qt garbles the table's first cell
        for name in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text):
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), _fit(path.parent / name))
        headings = self._set_out(document)
        self.browser.setDocument(document)
        if anchor in headings:
            self.browser.verticalScrollBar().setValue(round(_top_of(headings[anchor])))

    def _set_out(self, document: QTextDocument) -> dict[str, QTextBlock]:
        """Gives tables and headings the room that Qt's Markdown does not, and returns the headings by anchor."""
        for table in (frame for frame in document.rootFrame().childFrames() if isinstance(frame, QTextTable)):
            style = table.format()
            style.setCellPadding(4)
            style.setCellSpacing(0)
            style.setBorder(1)
            style.setBorderCollapse(True)
            style.setBorderBrush(QColor(theme_of(self).faint))
            style.setTopMargin(8)
            style.setBottomMargin(8)
            table.setFormat(style)
        headings, block = {}, document.begin()
        while block.isValid():
            style = block.blockFormat()
            if style.headingLevel():
                style.setTopMargin(16)
                style.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(style)
                headings[anchor_of(block.text())] = block
            block = block.next()
        return headings


def _top_of(block: QTextBlock) -> float:
    layout = block.document().documentLayout()
    layout.documentSize()  # lays the page out to its end, so that the scroll bar reaches it
    return float(layout.blockBoundingRect(block).top())


def _fit(path: Path) -> QImage:
    picture = QImage(str(path))
    if picture.width() <= PICTURE_WIDTH:
        return picture
    return picture.scaledToWidth(PICTURE_WIDTH, Qt.TransformationMode.SmoothTransformation)
