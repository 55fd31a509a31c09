"""What goes into the editor comes out of it unchanged."""

import random
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from support import files
from tower_spotter.plugin.designer.draft import DesignDraft
from tower_spotter.plugin.designer.faults import find_faults
from tower_spotter.plugin.designer.saving import save_draft
from tower_spotter.processing.engine import Conductor, Constants, Design, InputError, Rules, TowerType
from tower_spotter.processing.engine.conductor_library import LIBRARY
from tower_spotter.processing.engine.files.design_file import PRESETS, preset, preset_path, read_design
from tower_spotter.processing.engine.units import FOOT, METRE

RELEASED = sorted((Path(__file__).parents[2] / "released" / "designs").glob("*.ini"))
NAMES = [
    "Süd",
    "+3",
    "=1+1",
    "A;=1+1;B",
    "No #2",
    "a, b",
    'say "x"',
    "Line # 4 ; new",
    "塔",
    "1.250",
    "-3",
    "Total",
    "it's",
]
OWN_INI = """# Agreed with the client on the phone.
[design]
Name = Ours
units = m
catalogue = tables/towers.csv   ; shared

[rules]
clearance = 6,7      # statutory
# the survey is poor
max_span = 400
min_span = 80        # to be confirmed
corridor = 12

[conductor]
catenary = 1350
"""
OWN_CSV = """Price list
Supplier;Tower;Kind;Height (ft);Cost (k€);Max angle;Remarks
Acme;S1;Tangent;50;12,5;;light
# withdrawn: S0
Acme;A1;Angle;60;30;2-15;"two; lines"
"""


def read(path):
    return read_design(path, warn=lambda _: None)


def random_design(seed):
    rng = random.Random(seed)
    unit = rng.choice([METRE, FOOT])

    def number(low, high):
        return round(rng.uniform(low, high), rng.choice([0, 1, 3, 3, 6]))

    def length(low, high):
        return unit.to_metres(number(low / unit.metres, high / unit.metres))

    def maybe(value):
        return rng.choice([value, None])

    kinds, scale = (
        ["suspension", "tension", *rng.choices(["suspension", "tension", "terminal"], k=4)],
        rng.choice([1, 1e5]),
    )
    towers = [
        TowerType(
            name,
            kind,
            length(6, 60),
            number(scale, 9 * scale),
            number(1, 90) if kind == "tension" else maybe(number(0, 3)),
            max_wind_span=maybe(length(200, 900)),
            min_weight_span=maybe(length(-400, 50)),
            max_swing=maybe(number(20, 80)) if kind == "suspension" else None,
        )
        for name, kind in zip(rng.sample(NAMES, len(kinds)), kinds)
    ]
    rules = Rules(length(4, 9), length(300, 900), maybe(length(20, 90)), min_weight_ratio=maybe(number(0, 1)))
    if rng.random() < 0.5:
        rules = replace(rules, side_clearance=length(3, 8), blowout_angle=number(10, 60), side_offset=length(1, 9))
    name = rng.choice(list(LIBRARY))
    conductor = Conductor(
        **LIBRARY[name].data_sheet(),
        everyday_temperature_c=number(0, 20),
        everyday_tension_pct=number(15, 22),
        hot_temperature_c=number(50, 90),
        cold_temperature_c=number(-15, 0),
        ruling_span=length(100, 400),
        creep_k=maybe(number(0, 30)),
        type=rng.choice([name, "", *NAMES]),
    )
    sag = rng.choice([{"conductor": conductor}, {"constants": Constants(length(900, 1400), maybe(length(1500, 2500)))}])
    words = {"name": rng.choice(NAMES), "currency": rng.choice(["", "€", "Rs lakh"])}
    return Design(rules, tuple(towers), unit=unit, cost_per_km=number(0, 9 * scale), **sag, **words)


@pytest.mark.parametrize("path", [*map(preset_path, PRESETS), *RELEASED], ids=lambda path: "/".join(path.parts[-3:]))
def test_a_shipped_design_comes_back_unchanged(editor, own_profile, path):
    editor.open_file(path)
    assert not editor.is_modified
    assert editor.draft.path is None  # nothing in the plugin's folder is saved in place
    editor.buttons["Save"].click()
    (saved,) = (own_profile / "designs").glob("*.ini")
    assert read(saved) == read(path)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_design_comes_back_unchanged(editor, own_profile, seed):
    design = random_design(seed)
    editor.open_design(design)
    assert editor.save(), editor.notice.text()
    (saved,) = (own_profile / "designs").glob("*.ini")
    assert read(saved) == design
    editor.open_file(saved)
    assert editor.found.design == design


@pytest.fixture
def own(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "towers.csv").write_text(OWN_CSV, encoding="utf-8")
    (tmp_path / "ours.ini").write_text(OWN_INI)
    return tmp_path / "ours.ini"


def test_comments_order_and_other_columns_are_kept(own):
    draft = DesignDraft.of_file(own)
    for key, text in {"clearance": "7.1", "min_span": "", "corridor": "", "setback": "20 ft"}.items():
        draft.set_text(key, text)
    draft.towers.put(0, draft.towers.columns.index("max_span"), [["350"]], METRE, pytest.fail)
    save_draft(draft, find_faults(draft).design, own)
    assert own.read_text() == (
        OWN_INI.replace("6,7      #", "7.1               #")
        .replace("= 80        #", "=                    #")
        .replace("corridor = 12", "setback = 20 ft")
        .replace("; shared\n", "; shared\nformat = 1\ncurrency = €\n")
    )
    assert (own.parent / "tables" / "towers.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "Price list",
        "Supplier,name,kind,height (m),cost,max_angle,Remarks,max_span (m)",
        "Acme,S1,suspension,15.24,12500,,light,350",
        "# withdrawn: S0,,,,,,,",
        "Acme,A1,tension,18.2880,30000,15,two; lines,",
    ]


def test_towers_that_were_not_changed_are_not_written(editor, own):
    editor.open_file(own)
    editor.rules.form.typed.emit("clearance", "8")
    assert editor.save()
    assert read(own).rules.clearance == 8
    assert (own.parent / "tables" / "towers.csv").read_text(encoding="utf-8") == OWN_CSV


def test_a_workbook_is_never_written_over(editor, own):
    book = openpyxl.Workbook()
    for row in (["name", "kind", "height", "cost"], ["S", "suspension", 20, 1.125], ["T", "terminal", 20, 3]):
        book.active.append(row)
    book.save(own.with_name("prices.xlsx"))
    before = own.with_name("prices.xlsx").read_bytes()
    own.write_text(OWN_INI.replace("tables/towers.csv", "prices.xlsx"))
    editor.open_file(own)
    editor.towers.model.setData(editor.towers.model.index(0, 2), "21")
    assert editor.save()
    assert own.with_name("prices.xlsx").read_bytes() == before
    assert read(own).tower("S") == TowerType("S", "suspension", 21, 1.125)


def test_a_presets_source_is_not_left_beside_another_value(tmp_path):
    draft = DesignDraft.of_file(preset_path("uk-132kv"))
    assert "Regulations 2002" in draft.ini
    draft.set_text("clearance", "9")
    saved = save_draft(draft, find_faults(draft).design, tmp_path / "mine.ini")
    assert "Regulations 2002" not in saved.ini


def test_if_either_file_cannot_be_written_both_stay_as_they_were(own):
    draft = DesignDraft.of_file(own)
    draft.towers.rows[0].cells["height"] = "16"
    own.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        save_draft(draft, find_faults(draft).design, own)
    assert (own.parent / "tables" / "towers.csv").read_text(encoding="utf-8") == OWN_CSV
    assert sorted(path.name for path in own.parent.rglob("*")) == ["ours.ini", "tables", "towers.csv"]


def test_what_would_not_read_back_is_not_saved(own):
    draft = DesignDraft.of_file(own)
    draft.set_text("name", 'a" # b')
    with pytest.raises(InputError, match="would not read back"):
        save_draft(draft, find_faults(draft).design, own)
    assert own.read_text() == OWN_INI


def test_the_plugins_own_folder_is_refused():
    draft = DesignDraft.of_design(preset())
    with pytest.raises(InputError, match="an update replaces it"):
        save_draft(draft, preset(), preset_path("uk-132kv").with_name("mine.ini"))


def test_a_change_of_unit_keeps_the_line(own):
    draft = DesignDraft.of_file(own)
    draft.change_unit(FOOT)
    design = find_faults(draft).design
    assert (draft.texts["clearance"], draft.towers.rows[0].cells["height"]) == ("21.98", "50")
    assert (design.unit, design.constants.catenary) == (FOOT, pytest.approx(1350, abs=0.002))


def test_a_design_that_shares_the_catalogue_keeps_its_heights_when_the_other_changes_its_unit(tmp_path):
    mine = Path(files.design_file(tmp_path))
    theirs = Path(shutil.copy(mine, tmp_path / "theirs.ini"))
    draft = DesignDraft.of_file(mine)
    draft.change_unit(FOOT)
    save_draft(draft, find_faults(draft).design, mine)
    assert read(theirs).tower("S18").height == pytest.approx(18, abs=0.002)
