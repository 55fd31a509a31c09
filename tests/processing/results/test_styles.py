from dataclasses import replace

import pytest
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtXml import QDomDocument

from support import land
from support.results import spotted
from tower_spotter.processing.results.project import add_result
from tower_spotter.processing.results.schema import SUMMARY
from tower_spotter.processing.results.styles import AMBER, apply_style
from tower_spotter.processing.route_result import DrawnRoute

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")


def colours_near(layer, x, y):
    """The colours in which a layer is drawn within 30 m of a place, at a metre to the pixel."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(2400, 1600))
    settings.setExtent(QgsRectangle(land.EAST - 200, land.NORTH - 800, land.EAST + 2200, land.NORTH + 800))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, near = job.renderedImage(), range(-30, 30)
    return {image.pixelColor(200 + x + i, 800 - y + j).name() for i in near for j in near} - {"#ffffff"}


def test_route_as_drawn_is_on_the_map_and_in_the_saved_style(tmp_path):
    run = spotted(tmp_path)
    summary, record = run.layers["SUMMARY"], run.stored().record
    line = tuple((land.EAST + x, land.NORTH + y) for x, y in ((0, 0), (1000, 500), (2000, -600)))
    apply_style(summary, SUMMARY, record, "#1f5fa8")
    assert not colours_near(summary, 500, 250)
    routes = (replace(record.routes[0], drawn=DrawnRoute(line, 2600, 1)),)
    apply_style(summary, SUMMARY, replace(record, routes=routes), "#1f5fa8")
    style = QDomDocument()
    summary.exportNamedStyle(style)
    assert summary.importNamedStyle(style)[0]
    assert colours_near(summary, 500, 250)
    assert colours_near(summary, 500, 0)


def test_tower_with_a_warning_says_so_and_is_marked(tmp_path):
    run = spotted(tmp_path, "gpkg", NO_TOWER_ZONES=land.layer(land.box(1150, -50, 1250, 50)))
    assert [(row["chainage"], row["status"]) for row in run.rows() if row["warnings"] == "no_tower"] == [(1200, "ok")]
    assert AMBER in colours_near(run.layers["OUTPUT"], 1200, 0)
    assert AMBER not in colours_near(run.layers["OUTPUT"], 0, 0)


def test_towers_stand_to_their_heights_in_3d(tmp_path):
    qgis_3d = pytest.importorskip("qgis._3d")
    qgis_3d.Qgs3D.initialize()
    path = spotted(tmp_path, RESULT=str(tmp_path / "line.gpkg")).outputs["RESULT"]
    for towers in (add_result(QgsProject.instance(), path), QgsVectorLayer(f"{path}|layername=towers")):
        assert towers.renderer3D().type() == "rulebased"
        style = QDomDocument()
        towers.exportNamedStyle(style)
        rules = style.elementsByTagName("renderer-3d").at(0).toElement().elementsByTagName("rule")
        shown = {}
        for rule in (rules.at(i).toElement() for i in range(rules.count())):
            options = rule.elementsByTagName("Option")
            values = {
                o.attribute("name"): o.attribute("value")
                for o in (options.at(i).toElement() for i in range(options.count()))
            }
            shown.update({f.id(): float(values["length"]) for f in towers.getFeatures(rule.attribute("filter"))})
        assert shown == {feature.id(): feature["height"] for feature in towers.getFeatures()}
