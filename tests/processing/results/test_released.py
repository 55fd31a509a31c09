"""What each release saved opens whole, and what a later release saves is refused clearly."""

import json
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsFeature, QgsProject, QgsVectorLayer

from support.results import rows
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results import to_features
from tower_spotter.processing.results.record import Record
from tower_spotter.processing.results.record_store import LAYER_PROPERTY
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.schema import INTEGER, SPANS, Column, ResultLayer

pytestmark = pytest.mark.usefixtures("provider")

RELEASED = Path(__file__).parents[2] / "released"
MAKERS = {
    "OUTPUT": to_features.tower_features,
    "SPANS": to_features.span_features,
    "PROFILE": to_features.profile_features,
}


def assert_opens_whole(saved, statuses, more_layers=()):
    """The expected values are the cells that the release wrote."""
    assert set(saved.layers) == {*MAKERS, "PROBLEMS", "SUMMARY", *more_layers}
    assert saved.missing_inputs() == {}
    results = list(saved.routes())
    assert [result.verdict.status for result in results] == statuses
    assert [result.verdict.cost for result in results] == [row["cost"] for row in rows(saved.layers["SUMMARY"])]
    for key, maker in MAKERS.items():
        made, written = [f for result in results for f in maker(result, saved.design)], rows(saved.layers[key])
        assert len(made) == len(written) > 0
        for feature, row in zip(made, written):
            assert {name: feature[name] or None for name in row} == pytest.approx(
                {name: cell or None for name, cell in row.items()}, abs=1e-6
            )
    found = {(result.name, problem.severity, problem.rule) for result in results for problem in result.verdict.problems}
    assert found >= {(row["route"], row["severity"], row["rule"]) for row in rows(saved.layers["PROBLEMS"])}


@pytest.mark.parametrize(
    ("towers", "statuses"),
    [("geopackage/line.gpkg|layername=towers", ["ok", "incomplete"]), ("shapefiles_in_feet/towers.shp", ["ok"])],
)
def test_released_layers_open_whole(tmp_path, towers, statuses):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    assert_opens_whole(SavedResult(QgsVectorLayer(f"{folder}/{towers}")), statuses)


def test_a_result_of_format_2_opens_whole(tmp_path):
    folder = shutil.copytree(RELEASED / "format_2", tmp_path / "moved")
    saved = SavedResult(QgsVectorLayer(f"{folder}/line.gpkg|layername=towers"))
    assert_opens_whole(saved, ["ok", "incomplete"], ["EASEMENT"])
    assert any(row["side_marg"] is not None for row in rows(saved.layers["SPANS"]))


def test_released_project_opens_whole(tmp_path):
    project = QgsProject()
    assert project.read(str(shutil.copytree(RELEASED / "geopackage", tmp_path / "moved") / "project.qgz"))
    layers = {layer.customProperty(LAYER_PROPERTY): layer for layer in project.mapLayers().values()}
    saved = SavedResult(layers["OUTPUT"], project=project)
    assert all(layer is layers[key] for key, layer in saved.layers.items())
    assert_opens_whole(saved, ["ok", "incomplete"])


@pytest.fixture
def record():
    return json.loads((RELEASED / "shapefiles_in_feet/towers.shp.towerspotter.json").read_text())


def test_released_record_loses_nothing_in_being_saved_again(record, tmp_path):
    def assert_holds(new, old):
        if isinstance(old, dict):
            for key in old.keys() - {"format"}:
                assert_holds(new[key], old[key])
        elif isinstance(old, list):
            assert len(new) == len(old)
            for pair in zip(new, old):
                assert_holds(*pair)
        else:
            assert new == pytest.approx(old)

    assert_holds(json.loads(Record.from_text(json.dumps(record), tmp_path).to_text(tmp_path)), record)


@pytest.mark.parametrize("group", ["design", "rules", "constants", "conductor", "catalogue", "options"])
def test_unknown_rule_is_refused_and_never_dropped(record, group):
    design = record["design"]
    {**design, **record, "catalogue": design["catalogue"][0]}[group]["max_galloping"] = 3
    with pytest.raises(InputError, match=r"made by a newer version.*'max_galloping'"):
        Record.from_text(json.dumps(record), None)


def test_new_column_leaves_older_layers_readable():
    later = ResultLayer("SPANS", "", SPANS.geometry, (*SPANS.columns, Column("new", INTEGER, "", since=99, default=7)))
    feature = QgsFeature(SPANS.fields())
    feature["sag"] = 4.5
    assert later.describes(SPANS.fields())
    assert later.missing_from(SPANS.fields(), 99) == ["new"]
    cells = later.read_columns([feature])
    assert (list(cells["sag"]), list(cells["new"])) == ([4.5], [7])
