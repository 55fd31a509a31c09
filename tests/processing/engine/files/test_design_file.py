import json
import re
from dataclasses import replace

import pytest

from tower_spotter.processing.engine.design import SUSPENSION, TENSION, TERMINAL, Rules
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.files import design_json
from tower_spotter.processing.engine.files.design_file import PRESETS, SECTIONS, preset, preset_path, read_design
from tower_spotter.processing.engine.layout import Options
from tower_spotter.processing.engine.units import FOOT

CLEAN = """[design]
format = 1
name = Süd 35 % #2
units = m
catalogue = tables/Türme.csv
[rules]
clearance = 7.5
max_span = 1200
min_weight_ratio = 0.35
[conductor]
catenary = 1400
"""
RULES = Rules(clearance=7.5, max_span=1200, min_weight_ratio=0.35)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "Türme.csv").write_text("name,kind,height,cost\nS,suspension,20,1\nT,terminal,20,3\n")

    def read(text, encoding="utf-8", **options):
        (tmp_path / "line.ini").write_bytes(text.encode(encoding))
        return read_design(tmp_path / "line.ini", **{"warn": lambda _: None, **options})

    return read


FORMS = {
    "clean": CLEAN,
    "decimal commas": CLEAN.replace("7.5", "7,5").replace("0.35", "0,35").replace("1200", "1.200"),
    "thousands": CLEAN.replace("1200", "1,200").replace("1400", "1,400"),
    "inline comments": CLEAN.replace("\n", " ; why = this\n").replace("7.5", "7.5# statutory"),
    "units and per cent": CLEAN.replace("7.5", "7.5 m").replace("0.35", "35 %").replace("1200", "1.2 km"),
    "indented, with colons": CLEAN.replace(" = ", ": ").replace("\nm", "\n\t m"),
    "capitals and spaces": CLEAN.replace("[rules]", "[ Rules ]")
    .replace("max_span", "Max Span")
    .replace("= m\n", "= Metres\n"),
    "quotes and backslashes": CLEAN.replace("tables/Türme.csv", '"tables\\Türme.csv"'),
    "empty and repeated": CLEAN + "[rules]\nmin_span =\nclearance = 7.5\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_design(read, form):
    design = read(FORMS[form])
    assert (design.name, design.rules, design.constants_at()) == ("Süd 35 % #2", RULES, (1400, 1400))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == read(CLEAN)


def test_feet_apply_to_the_file_its_catalogue_and_overrides(read):
    design = read(CLEAN.replace("units = m", "units = ft"), values={"min_span": 100})
    lengths = design.rules.clearance, design.rules.min_span, design.constants.catenary, design.tower("S").height
    assert lengths == pytest.approx((2.286, 30.48, 426.72, 6.096))
    assert design.rules.min_weight_ratio == 0.35


def test_metres_are_never_assumed_silently(read):
    warnings = []
    read(CLEAN.replace("units = m", ""), warn=warnings.append)
    assert len(warnings) == 1
    assert "taken as metres" in warnings[0]


def test_overrides_come_before_the_design_is_judged(read):
    text = CLEAN.replace("clearance = 7.5", "").replace("1200", "0").replace("Türme", "gone")
    design = read(
        text, values={"clearance": 7.5, "max_span": 1200}, catalogue=preset_path("uk-132kv").with_suffix(".csv")
    )
    assert (design.rules, design.catalogue) == (RULES, preset("uk-132kv").catalogue)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("clearance", "clearence", "line.ini, line 7: the key 'clearence' is unknown; did you mean 'clearance'?"),
        ("[rules]", "[rule]", "line 6: the section [rule] is unknown; did you mean 'rules'?"),
        ("[conductor]\n", "", "line 10: catenary belongs under [conductor]"),
        ("max_span", "clearance = 6\nmax_span", "line 8: clearance is also set on line 7"),
        ("clearance = 7.5", "clearance 7.5", "line 7: 'clearance 7.5' is neither"),
        ("clearance = 7.5", "", "no clearance; add it under [rules] or set CLEARANCE"),
        ("7.5", "seven", "line 7 (clearance): 'seven' is not a number"),
        ("7.5", "7.5 %", "line 7 (clearance): '7.5 %' is not a length"),
        ("0.35", "35", "line 9: min_weight_ratio is 35; give a value from -10 to 1"),
        ("7.5\nmax_span = 1200", "7,5\nmax_span = 1.200", "line 8 (max_span): '1.200' may mean 1200"),
        ("format = 1", "novelty = 3\nformat = 2", "has format 2, but this Tower Spotter reads format 1; update"),
        ("units = m", "units = yd", "line 4: the units 'yd' are unknown"),
        ("1400", "1400\narea_mm2 = 400", "keep either the constants or the data"),
        ("catenary = 1400", "area_mm2 = 400 kcmil", "write a number in mm2"),
        ("catenary = 1400", "area_mm2 = 400 mm²", "The conductor data lack diameter_mm"),
        ("Türme", "gone", "gone.csv is missing"),
        ("catalogue = tables/Türme.csv", "", "names no catalogue"),
        (CLEAN, "name,kind", "not a design file"),
    ],
)
def test_refusals(read, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(CLEAN.replace(old, new, 1))


CASES = """everyday_temperature_c = 5
everyday_tension_pct = 20
hot_temperature_c = 75
cold_temperature_c = -6
ruling_span = 305
"""
SHEET = """area_mm2 = 484.5
diameter_mm = 28.62
mass_kg_per_km = 1621
rated_strength_kn = 130.3
modulus_gpa = 69
expansion_per_k = 17.8e-6
"""


def with_conductor(lines):
    return CLEAN.replace("catenary = 1400\n", lines + CASES)


def test_a_type_fills_the_data_sheet_and_a_key_beside_it_wins(read):
    conductor = read(with_conductor("type = zEBRA\nmodulus_gpa = 67.3\n")).conductor
    assert (conductor.type, conductor.diameter_mm, conductor.modulus_gpa) == ("Zebra", 9 * 3.18, 67.3)


def test_any_name_will_do_beside_a_full_data_sheet(read):
    assert read(with_conductor("type = Our #2 AAAC\n" + SHEET)).conductor.type == "Our #2 AAAC"
    with pytest.raises(InputError, match=r"'Upas 300' is not in the library; .* give all six"):
        read(with_conductor("type = Upas 300\narea_mm2 = 300\n"))


def test_a_data_sheet_may_be_in_its_own_units(read):
    lines = "type = Drake\ndiameter_mm = 1.108 in\nmass_kg_per_km = 1.094 lb/ft\nrated_strength_kn = 31,500 lbf\n"
    c = read(with_conductor(lines).replace("= 75", "= 167 °F").replace("7.5", "7").replace("0.35", "0")).conductor
    assert (c.diameter_mm, c.mass_kg_per_km, c.rated_strength_kn, c.hot_temperature_c) == pytest.approx(
        (28.1432, 1628.05, 140.119, 75), rel=1e-5
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("484.5", "4.845", "area_mm2 is 4,845 mm², more than the 643.3 mm² that a diameter_mm of 28.62 mm holds"),
        ("484.5", "48.45", "which no conductor of 48.45 mm² weighs"),
        ("1621", "162.1", "which no conductor of 484.5 mm² weighs"),
        ("130.3", "4900", "more than any wire of 484.5 mm² bears"),
    ],
)
def test_an_impossible_conductor_is_refused(read, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(with_conductor(SHEET.replace(old, new)))


def test_overriding_the_clearance_alone_moves_the_side_clearance(read):
    text = CLEAN.replace("max_span", "side_clearance = 6.5\nblowout_angle = 45°\nmax_span")
    assert read(text, values={"clearance": 9}).rules.side_clearance == 8
    assert read(text, values={"clearance": 9, "side_clearance": 5}).rules.side_clearance == 5
    assert read(text, values={"max_span": 900}).rules.side_clearance == 6.5


def test_the_cost_of_length_is_by_the_kilometre_in_feet_too(read):
    assert read(CLEAN).cost_per_km == 0
    assert read(CLEAN.replace("units = m", "units = ft\ncost_per_km = $150,000")).cost_per_km == 150_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_complete(name):
    design = preset(name)
    rules = design.rules
    assert design.conductor is not None
    assert None not in (rules.obstacle_clearance, rules.corridor, rules.setback, rules.crossing_clearance)
    assert design.towers_of(TENSION, 90)[0].turns(90)
    assert design.towers_of(TERMINAL)[0].kind == TERMINAL
    source = {"us-230kv": "US dollars of 2024", "in-11kv": "rupees of 2016", "in-33kv": "rupees of 2016"}
    assert source.get(name, "costs are illustrative") in preset_path(name).read_text(encoding="utf-8")


def test_the_default_preset_has_the_papers_twelve_heights_and_limits_their_swing():
    design = preset("uk-275kv")
    assert len({tower.height for tower in design.towers_of(SUSPENSION)}) == 12
    assert all(tower.max_swing for tower in design.towers_of(SUSPENSION))


@pytest.mark.parametrize("name", PRESETS)
def test_a_design_survives_json(name):
    design = replace(preset(name).with_values({"catenary_cold": 9000}), curve="parabola")
    assert design_json.design_from_json(json.loads(json.dumps(design_json.design_to_json(design)))) == design


def test_json_is_in_the_designs_unit():
    assert design_json.design_to_json(preset("us-138kv"))["rules"]["clearance"] == 20.6
    options = Options(method="1967", tension_height=15.24)
    assert design_json.options_to_json(options, FOOT)["tension_height"] == 50
    assert design_json.options_from_json(design_json.options_to_json(options, FOOT), FOOT) == options


def test_damaged_json_is_refused():
    with pytest.raises(InputError, match="stored design cannot be read"):
        design_json.design_from_json({"units": "m"})


@pytest.mark.filterwarnings("error")
def test_the_manuals_example_is_a_design_and_every_key_is_explained(tmp_path):
    manual = (preset_path("uk-132kv").parents[2] / "docs" / "designs.md").read_text(encoding="utf-8")
    for name, language in (("ours.ini", "ini"), ("towers.csv", "csv")):
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1])
    assert read_design(tmp_path / "ours.ini").constants_at() == (1350, 2000)
    assert [key for keys in SECTIONS.values() for key in keys if f"`{key}`" not in manual] == []
