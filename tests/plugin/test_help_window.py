from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from tower_spotter.processing.provider import ALGORITHMS


def test_each_algorithms_help_button_opens_its_page(desk, provider):
    for algorithm in ALGORITHMS:
        assert QDesktopServices.openUrl(QUrl(provider.algorithm(algorithm.NAME).helpUrl()))
        assert f"towerspotter:{algorithm.NAME}" in desk.desktop.help.browser.toPlainText()


def test_a_link_leads_to_its_heading_and_back(desk):
    desk.desktop.show_help("README.md")
    window = desk.desktop.help
    window.browser.anchorClicked.emit(QUrl("docs/designs.md#the-catalogue"))
    top = window.browser.cursorForPosition(window.browser.viewport().rect().topLeft())
    assert top.block().text() == "The catalogue"
    window.back.click()
    assert window.browser.toPlainText().startswith("Tower Spotter")
