import gc
import re
from pathlib import Path

import processing
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsRasterLayer, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QGroupBox, QTextEdit

from support import files
from support.desk import idle
from tower_spotter.plugin.saved_designs import RECENT_KEY, remember_design
from tower_spotter.plugin.setup.parameter_groups import GROUPS, OTHER, group_of_parameter, is_advanced
from tower_spotter.plugin.setup.toolbox_dialogs import find_dialogs


@pytest.fixture
def open_dialog(desk, qgis_iface, monkeypatch):
    """Opens a dialog as the toolbox does."""
    for name, value in {"browserModel": None, "activeLayer": None}.items():
        monkeypatch.setattr(qgis_iface, name, lambda value=value: value, raising=False)
    desk.project.addMapLayers(
        [files.routes({"South": ((0, -50), (300, -50))}), QgsRasterLayer(files.dem(desk.folder), "A")]
    )
    opened = []

    def open_dialog(name="spot", **values):
        opened.append(dialog := processing.createAlgorithmDialog(f"towerspotter:{name}", values))
        dialog.show()
        idle()
        gc.collect()
        return dialog

    yield open_dialog
    for dialog in opened:
        if not sip.isdeleted(dialog):
            sip.delete(dialog)
    QgsSettings().remove(RECENT_KEY)


def run(desk, dialog):
    dialog.runButton().click()
    desk.wait()
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def label(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedLabel().text()


def test_a_dialog_offers_its_last_values_but_no_output(desk, open_dialog):
    route = desk.project.addMapLayer(files.routes({"North": ((0, 0), (300, 0))}))
    route.setName("zzz")
    dem = desk.project.addMapLayer(QgsRasterLayer(files.dem(desk.folder, name="other.tif"), "zzz"))
    given = {"ROUTE": route.id(), "DEM": dem.id(), "DESIGN": "uk-132kv", "CLEARANCE": 7.5, "REFINE": False}
    run(desk, open_dialog(**given, OUTPUT=str(desk.folder / "towers.gpkg")))
    assert desk.desktop.page.also.text() == "Also set: Ground clearance 7.5 m; Refine the sites to 1 m: no."
    for name in ("spot", "check"):
        offered = {key: wrapper.parameterValue() for key, wrapper in open_dialog(name).mainWidget().wrappers.items()}
        assert {key: offered[key] for key in given} == given
        assert "towers.gpkg" not in str(offered["OUTPUT"].sink.staticValue())


def test_a_script_gets_neither_the_last_values_nor_the_words(desk, provider):
    desk.desktop.setup.update({}, {"DESIGN": "us-138kv"})
    assert provider.algorithm("spot").create().parameterDefinition("DESIGN").defaultValueForGui() == "uk-275kv"
    with pytest.raises(QgsProcessingException, match=r"^min_span"):
        processing.run("towerspotter:sagtable", {"MIN_SPAN": 2000, "OUTPUT": "memory:"})


def test_the_advanced_fields_are_in_groups_and_still_count(desk, open_dialog):
    dialog = open_dialog(MIN_SPAN=2000)
    boxes = [box.title() for box in dialog.findChildren(QGroupBox) if not box.isHidden()]
    assert boxes == list(GROUPS)
    assert "“Shortest span” (2,000 m) is over “Longest span”" in run(desk, dialog)


@pytest.mark.parametrize("name", ["spot", "check", "align"])
def test_every_advanced_field_has_a_group(provider, name):
    advanced = [d.name() for d in provider.algorithm(name).parameterDefinitions() if is_advanced(d)]
    assert [key for key in advanced if group_of_parameter(key) == OTHER] == []


def test_labels_show_the_unit_of_the_design_that_is_chosen(open_dialog):
    dialog = open_dialog()
    assert re.match(r"Ground clearance, in m\b", label(dialog, "CLEARANCE"))
    dialog.mainWidget().wrappers["DESIGN"].setParameterValue("us-138kv", QgsProcessingContext())
    assert label(dialog, "SITE_STEP").startswith("Distance between tower sites, in ft (10 m if not set)")
    assert label(dialog, "BLOWOUT_ANGLE").startswith("Blow-out angle, in degrees")


def test_a_saved_design_is_offered_beside_the_presets(desk, open_dialog):
    remember_design(path := Path(files.design_file(desk.folder)))
    assert "Design: Test line" in run(desk, open_dialog(DESIGN="Test line"))
    assert desk.desktop.setup.design_path() == path
    wrappers = open_dialog().mainWidget().wrappers
    assert wrappers["DESIGN"].parameterValue() == "Test line"
    assert not wrappers["DESIGN_FILE"].parameterValue()


def test_unloading_closes_our_dialogs(desk, open_dialog):
    open_dialog()
    desk.unload()
    assert not any(dialog.isVisible() for dialog in find_dialogs())


def test_export_offers_the_result_on_screen_among_others_of_its_name(desk, open_dialog):
    first = desk.spot().layer()
    second = desk.spot(MAX_SPAN=300).review.layer
    for layer in (first, second):
        desk.iface.setActiveLayer(layer)
        assert open_dialog("export").mainWidget().wrappers["TOWERS"].parameterValue() == layer.id()


def test_export_writes_beside_a_saved_result_over_no_other_file_and_links_to_its_files(desk, open_dialog):
    towers = Path(desk.spot("gpkg").layer().source().partition("|")[0])
    (sent := towers.with_name(f"{towers.stem}_sheets.pdf")).write_text("sent to the client")
    desk.press("export")
    (dialog,) = find_dialogs()
    dialog.runButton().click()
    desk.wait_until(desk.iface.bar.items)
    assert towers.with_name(f"{towers.stem}_sheets_2.pdf").read_bytes().startswith(b"%PDF")
    assert f">{towers.stem}_schedule_2.xlsx</a>" in desk.iface.bar.currentItem().text()
    assert sent.read_text() == "sent to the client"
