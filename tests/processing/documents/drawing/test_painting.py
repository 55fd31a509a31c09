import numpy as np
import pytest
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from tower_spotter.processing.documents.drawing.painting import pen, stroke


@pytest.mark.parametrize("ratio", [2, 3])
def test_a_thick_line_is_solid_at_high_dpi(qgis_app, ratio):
    image = QImage(60 * ratio, 20 * ratio, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(QColor("white"))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        stroke(painter, np.array([0.0, 60.0]), np.array([10.0, 10.0]), pen("black", 2.8))
    core = [image.pixelColor(30 * ratio, y).lightness() for y in range(9 * ratio, 11 * ratio)]
    assert max(core) < 64
