import openpyxl
import pytest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QMessageBox

from support import files
from support.desk import scroll
from tower_spotter.plugin.designer.column_dialog import ColumnDialog
from tower_spotter.plugin.designer.family_dialog import FamilyDialog
from tower_spotter.plugin.saved_designs import saved_choices
from tower_spotter.processing.engine import TowerType, preset, read_design
from tower_spotter.processing.engine.files.catalogue_header import COLUMNS
from tower_spotter.processing.engine.files.design_values import SETTINGS

Button = QMessageBox.StandardButton
SHEET = "Tower\tType\tAttachment height (ft)\tPrice\tAngle\tDrawing\r\n"
SHEET += "S\tTangent\t50\t9000\t0-2\tD1\r\nA\tAngle\t50\t20000\t2-15\tD2\r\n"


def type_in(editor, **texts):
    for key, text in texts.items():
        edit = {**editor.rules.form.edits, **editor.conductor.form.edits}[key]
        edit.selectAll()
        QTest.keyClick(edit, Qt.Key.Key_Delete)
        edit.insert(text)


def shown_faults(editor):
    remarks = {**editor.rules.form.faults, **editor.conductor.form.faults}
    return {key: remark.text() for key, remark in remarks.items() if not remark.isHidden()}


def choose(editor, conductor):
    box = editor.conductor.type
    box.setCurrentIndex(box.findText(conductor))
    box.activated.emit(box.currentIndex())


def paste(editor, text, answer="Replace", at=None):
    page = editor.towers
    page._ask_to_replace = lambda count: answer
    if at:
        page.view.setCurrentIndex(page.model.index(*at))
    QApplication.clipboard().setText(text)
    page.buttons["Paste"].click()


def hot_sag(editor):
    table = editor.conductor.table
    return next(
        float(table.item(row, 4).text()) for row in range(table.rowCount()) if table.item(row, 0).text() == "hot"
    )


def test_every_key_has_a_field_and_every_column_a_place(editor):
    assert {*editor.rules.form.edits, *editor.conductor.form.edits} >= set(SETTINGS)
    assert editor.towers.model.columns[: len(COLUMNS)] == list(COLUMNS)


def test_all_faults_show_at_once_each_at_its_field(editor):
    type_in(editor, clearance="", corridor="wide", min_span="2900", side_offset="-1")
    type_in(editor, area_mm2="4845", cold_temperature_c="55", ice_mm="3 lbf")
    model = editor.towers.model
    model.setData(model.index(0, COLUMNS.index("height")), "tall")
    model.setData(model.index(2, COLUMNS.index("kind")), "tenson")
    faults = shown_faults(editor)
    assert set(faults) == {
        "clearance",
        "corridor",
        "min_span",
        "side_offset",
        "area_mm2",
        "cold_temperature_c",
        "ice_mm",
    }
    assert faults["min_span"].startswith("× Shortest span (2,900 m) is over “Longest span”")
    assert not any("_" in text for text in faults.values())
    last = model.columnCount() - 1
    assert model.index(0, last).data() == "× Height: 'tall' is not a\nnumber; correct it."
    assert "did you mean 'tension'" in " ".join(model.index(2, last).data().split())
    assert [editor.tabs.tabText(at) for at in range(3)] == [
        "Rules (4 faults)",
        "Conductor (3 faults)",
        "Towers (2 faults)",
    ]
    assert not editor.buttons["Save"].isEnabled()
    assert not editor.buttons["Try on this line"].isEnabled()


def test_one_fault_brings_no_others(editor):
    choose(editor, "Rabbit")
    type_in(editor, ruling_span="100")
    for key in ("mass_kg_per_km", "everyday_temperature_c", "load_temperature_c", "blowout_angle", "max_span"):
        before = editor.draft.texts.get(key, "")
        type_in(editor, **{key: "x"})
        assert list(shown_faults(editor)) == [key]
        type_in(editor, **{key: before})


def test_a_conductor_of_the_library_replaces_the_figures_and_says_which_are_computed(editor):
    choose(editor, "Wolf")
    edits, conductor = editor.conductor.form.edits, editor.found.design.conductor
    assert (conductor.type, conductor.diameter_mm) == ("Wolf", pytest.approx(7 * 2.59))
    assert edits["diameter_mm"].placeholderText() == "18.13 (library)"
    assert edits["modulus_gpa"].placeholderText().endswith("(computed)")


def test_a_librarys_name_over_another_conductors_figures_is_questioned(editor):
    editor.conductor.type.lineEdit().selectAll()
    QTest.keyClicks(editor.conductor.type.lineEdit(), "wolf")
    assert "not those of Wolf" in editor.conductor.origin.text()
    choose(editor, "Wolf")
    assert "30/2.59 mm aluminium" in editor.conductor.origin.text()


def test_scrolling_past_a_list_changes_nothing(editor):
    for box in (editor.rules.units, editor.conductor.type, editor.conductor.way):
        scroll(box, box.rect().center(), -1)
    assert not editor.is_modified


def test_the_sags_follow_the_typing_whatever_else_is_wrong(editor):
    editor.conductor.way.setCurrentIndex(1)
    editor.conductor.way.activated.emit(1)
    assert editor.conductor.table.rowCount() == 0
    type_in(editor, max_span="300", clearance="?", catenary="1753.3")  # CIGRE TB 324: 28 kN over 15.97 N/m
    assert hot_sag(editor) == 6.42
    assert [row.case for row in editor.conductor.curves.rows] == ["hot", "cold"]


def test_a_data_sheet_is_typed_and_saved_in_its_own_units(editor):
    type_in(editor, diameter_mm="1.108 in", mass_kg_per_km="1.094 lb/ft", hot_temperature_c="212 °F", area_mm2="468.6")
    assert editor.save()
    assert "diameter_mm = 1.108 in" in editor.draft.path.read_text(encoding="utf-8")
    conductor = read_design(editor.draft.path).conductor
    assert (conductor.diameter_mm, conductor.hot_temperature_c) == pytest.approx((28.1432, 100))


def test_a_table_pasted_with_its_headings_is_read_as_a_file_is(editor):
    paste(editor, SHEET)
    assert editor.found.design.catalogue == (
        TowerType("S", "suspension", 15.24, 9000, 2),
        TowerType("A", "tension", 15.24, 20000, 15),
    )
    assert editor.towers.model.index(1, len(COLUMNS)).data() == "D2"
    editor.towers.buttons["Undo"].click()
    assert not editor.is_modified


def test_a_rows_faults_stand_before_the_users_own_columns(editor):
    header = editor.towers.view.horizontalHeader()
    wider = SHEET.replace("Drawing", "Drawing\tMaker")
    for sheet, order in (
        (SHEET.replace("50", "tall"), ["faults", ":Drawing"]),
        (wider, [":Drawing", ":Maker", "faults"]),
    ):
        paste(editor, sheet)
        columns = [editor.towers.model.columns[header.logicalIndex(at)] for at in range(header.count())]
        assert columns == [*COLUMNS, *order]


def test_a_schedules_usual_headings_and_the_editors_own_are_read_without_a_question(editor):
    for headings in ("Deviation\tWind span\tWeight span", "Greatest angle\tGreatest wind span\tGreatest weight span"):
        paste(editor, f"Name\tKind\tHeight\tCost\t{headings}\nS\tTangent\t9\t1\t2\t3\t4\nA\tAngle\t9\t2\t15\n")
        assert editor.found.design.tower("S") == TowerType("S", "suspension", 9, 1, 2, 3, 4)


def answer_columns(monkeypatch, choices):
    """Answers the question of the columns with a key for some places. Returns the complaints that it began with."""
    complaints = []

    def answer(dialog):
        complaints.append(dialog.remark.text())
        for at, key in (choices or {}).items():
            dialog.boxes[at].setCurrentIndex(dialog.boxes[at].findData(key))
        return choices is not None and dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled()

    monkeypatch.setattr(ColumnDialog, "exec", answer)
    return complaints


FOREIGN = [
    ["Mastliste"],
    ["Mast", "Art", "Preis (k€)", "Höhe (ft)", "Winkel", "Zeichnung"],
    ["T1", "tangent", "12,5", "50", "", "Z1"],
    ["W1", "strain", "30", "60", "2-15", "Z2"],
]


@pytest.mark.parametrize("way", ["paste", "csv", "xlsx"])
def test_headings_in_another_language_are_asked_about_and_keep_their_units(editor, monkeypatch, tmp_path, way):
    complaints = answer_columns(monkeypatch, {0: "name", 2: "cost", 3: "height", 4: "max_angle"})
    path, book = tmp_path / f"masten.{way}", openpyxl.Workbook()
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    editor.towers._ask_to_replace = lambda count: "Replace"
    if way == "xlsx":
        for row in FOREIGN:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("\n".join(map(";".join, FOREIGN)), encoding="utf-8")
    if way == "paste":
        paste(editor, "\n".join(map("\t".join, FOREIGN)))
    else:
        editor.towers.buttons["Import…"].click()
    assert complaints == ["Choose the column that holds “Name”."]
    towers = (TowerType("T1", "suspension", 15.24, 12_500), TowerType("W1", "tension", 18.288, 30_000, 15))
    assert editor.save()
    assert read_design(editor.draft.path, warn=lambda _: None).catalogue == towers
    assert editor.towers.model.headerData(len(COLUMNS), Qt.Orientation.Horizontal) == "Zeichnung\n(not used)"


LIMITED = "Tower type\tFunction\tHeight\tCost\tAngle\t{}\nS\tTangent\t9\t1\t\t250\nA\tAngle\t9\t2\t15\t400\n"


@pytest.mark.parametrize("heading", ["Allowable horizontal span", "max wnd span"])
@pytest.mark.parametrize(("choices", "limit"), [({5: "max_wind_span"}, 250), ({}, None)])
def test_a_column_of_numbers_is_never_left_out_unasked(editor, monkeypatch, heading, choices, limit):
    complaints = answer_columns(monkeypatch, choices)
    paste(editor, LIMITED.format(heading).replace("Tower type\tFunction", "Name\tKind"))
    assert complaints == [""]
    assert editor.save()
    assert read_design(editor.draft.path, warn=lambda _: None).tower("S").max_wind_span == limit


def test_the_kinds_are_found_by_their_words_and_a_cancelled_question_changes_nothing(editor, monkeypatch):
    for choices in (None, {5: "cost"}):
        answer_columns(monkeypatch, choices)
        paste(editor, LIMITED.format("Mass"))
        assert not editor.is_modified
    answer_columns(monkeypatch, {})
    paste(editor, LIMITED.format("Mass"))
    assert editor.found.design.tower("A") == TowerType("A", "tension", 9, 2, 15)


def test_what_is_tried_is_what_is_shown_though_the_file_has_changed(editor):
    assert editor.save()
    tried, path = [], editor.draft.path
    path.write_text(path.read_text(encoding="utf-8").replace("max_span = 550", "max_span = 500"), encoding="utf-8")
    editor.tried.connect(lambda file, title: tried.append(read_design(file).rules.max_span))
    editor.try_design()
    assert tried == [550]


def test_bare_cells_are_pasted_at_the_selected_one_and_add_rows(editor):
    paste(editor, SHEET)
    paste(editor, "17,5\t1 250 000\n", at=(0, 2))
    paste(editor, "E\tdead end\t12\t5\t60-90\nF\tstrain\t12\t6\t30\n", at=(2, 0))
    design = editor.found.design
    assert (design.tower("S").height, design.tower("S").cost) == (17.5, 1_250_000)
    assert design.tower("E") == TowerType("E", "terminal", 12, 5, 90)
    assert len(design.catalogue) == 4


def test_a_paste_that_does_not_fit_changes_nothing(editor):
    paste(editor, "\t".join("x" * 30), at=(0, 0))
    assert "wider than the table" in editor.towers.notice.text()
    assert not editor.is_modified


def test_an_imported_file_is_added_and_a_length_in_doubt_stays_a_fault(editor, tmp_path, monkeypatch):
    (tmp_path / "more.csv").write_text("All heights in feet\nname,kind,height,cost\nX,suspension,50,1\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "more.csv"), ""))
    editor.towers._ask_to_replace = lambda count: "Add"
    editor.towers.buttons["Import…"].click()
    row = len(preset().catalogue)
    assert list(editor.found.cell_faults) == [(row + 1, "height")]
    editor.towers.model.setData(editor.towers.model.index(row, 2), "50 ft")
    assert editor.found.design.tower("X").height == 15.24


def test_a_family_is_a_type_with_its_extensions(editor, monkeypatch):
    def fill_in(dialog):
        texts = {"name": "Z", "height": "15", "cost": "1000", "extensions": "-3, +3 4,5", "max_angle": "0-2"}
        for key, text in texts.items():
            dialog.edits[key].setText(text)
        assert "extra cost" in dialog.remark.text()
        dialog.edits["step_cost"].setText("40")
        return True

    monkeypatch.setattr(FamilyDialog, "exec", fill_in)
    editor.towers.buttons["Add family…"].click()
    family = [(t.name, t.height, t.cost, t.max_angle) for t in editor.found.design.catalogue if t.name[0] == "Z"]
    assert family == [("Z-3", 12, 880, 2), ("Z", 15, 1000, 2), ("Z+3", 18, 1120, 2), ("Z+4.5", 19.5, 1180, 2)]


def test_a_table_without_suspension_towers_says_so(editor):
    paste(editor, SHEET.replace("Tangent", "Strain"))
    assert "no suspension tower" in editor.towers.fault.text()


LEAVING = {
    "close": lambda editor: editor.close(),
    "escape": lambda editor: QTest.keyClick(editor, Qt.Key.Key_Escape),
    "another design": lambda editor: editor.open_design(preset("uk-132kv")),
}


@pytest.mark.parametrize("leave", LEAVING)
def test_unsaved_changes_are_never_dropped_unasked(editor, questions, leave):
    type_in(editor, name="Mine")
    questions.answers = [Button.Cancel, Button.Save]
    LEAVING[leave](editor)
    assert (editor.isVisible(), editor.draft.texts["name"], saved_choices()) == (True, "Mine", [])
    LEAVING[leave](editor)
    assert [choice.title for choice in saved_choices()] == ["Mine"]
    assert len(questions) == 2


def test_a_cell_that_is_being_typed_in_counts_as_a_change(editor, questions):
    view = editor.towers.view
    editor.tabs.setCurrentWidget(editor.towers)
    view.setCurrentIndex(view.model().index(0, 3))
    view.edit(view.currentIndex())
    QTest.keyClicks(view.indexWidget(view.currentIndex()), "777")
    questions.answers = [Button.Save]
    editor.close()
    assert 777 in [tower.cost for tower in read_design(saved_choices()[0].path).catalogue]


def test_a_file_of_that_name_or_one_changed_meanwhile_is_not_lost_unasked(editor, questions):
    assert editor.save()
    path = editor.draft.path
    path.write_text(changed := path.read_text(encoding="utf-8") + "# by a colleague\n", encoding="utf-8")
    questions.answers = [Button.No, Button.No]
    assert not editor.save()
    editor.open_design(preset())
    assert not editor.save()
    assert ["changed by another program" in questions[0], "exists already" in questions[1]] == [True, True]
    assert path.read_text(encoding="utf-8") == changed


def test_a_file_with_faults_opens_to_be_mended(editor, tmp_path):
    (tmp_path / "bad.ini").write_text("[design]\nunits = m\ncatalogue = gone.csv\n[rules]\nclearance = seven\n")
    editor.open_file(tmp_path / "bad.ini")
    assert "gone.csv is missing" in editor.notice.text()
    assert {"clearance", "max_span"} <= set(shown_faults(editor))


def test_saving_the_lines_design_in_another_unit_converts_the_setups_lengths(own_profile, desk):
    desk.desktop.setup.update({"DESIGN_FILE": files.design_file(desk.folder)}, {"OBSTACLE_HEIGHT": 30.48})
    desk.desktop.open_editor()
    units = desk.desktop.editor.rules.units
    units.setCurrentText("Feet")
    units.activated.emit(units.currentIndex())
    assert desk.desktop.editor.save()
    assert desk.desktop.page.also.text() == "Also set: Default obstacle height 100 ft."


def test_trying_an_edited_design_makes_a_variant_and_saves_nothing(own_profile, questions, desk):
    desk.desktop.setup.update({"ROUTE": desk.project.addMapLayer(files.routes()), "DEM": files.dem(desk.folder)})
    desk.desktop.setup.update({}, {"CLEARANCE": 20})
    desk.desktop.open_editor()
    editor = desk.desktop.editor
    type_in(editor, name="Low", clearance="6.9")
    editor.buttons["Try on this line"].click()
    desk.wait()
    assert desk.review.edited.design == editor.found.design
    assert desk.dock.result_box.currentText() == "Low (edited)"
    assert editor.trial.text().startswith(f"On this line:  ✓ Sound  ·  {desk.review.layer.featureCount()} towers")
    assert (editor.is_modified, saved_choices(), desk.desktop.page.design.currentText()) == (True, [], preset().name)

    questions.answers = [Button.Cancel, Button.Save]
    assert not desk.iface.window.close()
    assert editor.may_leave()
    assert desk.desktop.page.design.currentText() == "Low"


def test_a_trial_that_fails_says_why_in_the_editor_until_the_design_is_changed(own_profile, questions, desk):
    desk.desktop.open_editor()
    editor = desk.desktop.editor
    editor.buttons["Try on this line"].click()
    assert "Choose the line's route" in editor.trial.text()
    route = desk.project.addMapLayer(files.routes({"Short": ((0, 0), (300, 0))}))
    desk.desktop.setup.update({"ROUTE": route, "DEM": files.dem(desk.folder)})
    type_in(editor, clearance="40")
    editor.buttons["Try on this line"].click()
    desk.wait()
    assert "Sound" not in editor.trial.text()
    assert "taller" in editor.trial.text()
    type_in(editor, clearance="7.0")
    assert editor.trial.isHidden()
