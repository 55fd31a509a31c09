import processing
import pytest
from qgis.core import (
    QgsDataProvider,
    QgsExpressionContextUtils,
    QgsLayerTreeRegistryBridge,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QFontDatabase

from support import files, land
from support.results import parameters, spotted
from tower_spotter.processing.results.project import add_result
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.styles import RED

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")

InsertionPoint = QgsLayerTreeRegistryBridge.InsertionPoint
STACK = ["OUTPUT", "PROBLEMS", "SPANS", "PROFILE", "SUMMARY"]


def groups(project):
    return {
        group.name(): [node.layer().customProperty("towerspotter/layer") for node in group.children()]
        for group in project.layerTreeRoot().children()
    }


def symbols(layer, feature):
    """The shape and outline colour of each marker that the feature is drawn with."""
    context, renderer = QgsRenderContext(), layer.renderer()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    context.expressionContext().setFeature(feature)
    renderer.startRender(context, layer.fields())
    found = [
        (s.symbolLayer(0).properties()["name"], s.symbolLayers()[-1].strokeColor().name())
        for s in renderer.symbolsForFeature(feature, context)
    ]
    renderer.stopRender(context)
    return found


@pytest.mark.parametrize("suffix", [None, "gpkg"])
def test_each_run_loads_styled_into_a_group_of_its_own(tmp_path, suffix):
    project = QgsProject.instance()
    for folder in (tmp_path / "a", tmp_path / "b"):
        folder.mkdir()
        processing.runAndLoadResults("towerspotter:spot", parameters(folder, suffix))
    assert groups(project) == {"Towers: routes (2)": STACK, "Towers: routes": STACK}
    nodes = project.layerTreeRoot().children()[0].children()
    assert [node.name() for node in nodes] == ["Towers", "Problems", "Spans", "Profile", "Summary"]
    assert [node.isVisible() for node in nodes] == [True, True, True, False, True]
    assert nodes[0].layer().labelsEnabled()
    assert nodes[0].layer().labeling().settings().format().font().family() in QFontDatabase().families()
    stored = SavedResult(nodes[0].layer(), project=project)
    assert list(stored.layers.values()) == [node.layer() for node in nodes]


def test_saved_result_has_aliases_with_units_and_survives_the_project(tmp_path):
    run, project = spotted(tmp_path, "shp", DESIGN_FILE=files.design_file(tmp_path, "ft")), QgsProject()
    towers_id = add_result(project, run.outputs["OUTPUT"]).id()
    assert project.write(str(tmp_path / "line.qgz"))
    (tmp_path / "output.shp.towerspotter.json").unlink()
    assert project.read(str(tmp_path / "line.qgz"))
    towers = project.mapLayer(towers_id)
    aliases = towers.attributeAliases()
    assert (aliases["chainage"], aliases["cost"]) == ("Chainage (ft)", "Cost (EUR)")
    assert groups(project) == {"Towers: routes": STACK}
    assert SavedResult(towers, project=project).route("North").verdict.status == "ok"


def test_kinds_differ_in_shape_and_a_broken_tower_gets_a_red_mark_as_well(tmp_path):
    towers = add_result(QgsProject.instance(), spotted(tmp_path, "gpkg").outputs["OUTPUT"])
    by_kind = {feature["kind"]: feature for feature in towers.getFeatures()}
    drawn = [symbols(towers, feature) for feature in by_kind.values()]
    assert len({shape for ((shape, _),) in drawn}) == 3
    assert RED not in str(drawn)
    by_kind["tension"]["status"] = "max_angle"
    assert [colour == RED for _, colour in symbols(towers, by_kind["tension"])] == [False, True]


def test_problem_at_one_tower_is_a_line_that_can_be_seen(tmp_path):
    run = spotted(tmp_path, NO_TOWER_ZONES=land.layer(land.box(1150, -50, 1250, 50)))
    (problem,) = run.layers["PROBLEMS"].getFeatures()
    assert (problem["severity"], problem["from_ch"], problem["to_ch"]) == ("warning", 1200, 1200)
    assert problem.geometry().length() == pytest.approx(10)


def test_order_holds_when_qgis_adds_layers_inside_the_group(tmp_path):
    """The desktop adds each layer above the current one."""
    project = QgsProject.instance()
    root = project.layerTreeRoot()

    def follow():
        project.layerTreeRegistryBridge().setLayerInsertionPoint(InsertionPoint((root.findGroups() or [root])[0], 0))

    root.addedChildren.connect(follow)
    try:
        processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path))
    finally:
        root.addedChildren.disconnect(follow)
        project.layerTreeRegistryBridge().setLayerInsertionPoint(InsertionPoint(root, 0))
    assert groups(project) == {"Towers: routes": STACK}


def test_models_outputs_load_styled_too(tmp_path):
    given, child = parameters(tmp_path), QgsProcessingModelChildAlgorithm("towerspotter:spot")
    given["ROUTE"] = files.saved(given["ROUTE"], tmp_path / "routes.gpkg")
    for name in ("ROUTE", "DEM", "DESIGN_FILE"):
        child.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(given[name])])
    outputs = {key: QgsProcessingModelOutput(key, key) for key in ("OUTPUT", "SPANS")}
    for key, output in outputs.items():
        output.setChildOutputName(key)
        output.setChildId("spot")
    child.setChildId("spot")
    child.setModelOutputs(outputs)
    model = QgsProcessingModelAlgorithm("model")
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    wanted = {definition.name(): "TEMPORARY_OUTPUT" for definition in model.destinationParameterDefinitions()}
    processing.runAndLoadResults(model, wanted)
    assert groups(QgsProject.instance()) == {"Towers: routes": ["OUTPUT", "SPANS"]}


def test_record_follows_a_temporary_layer_that_is_made_permanent(tmp_path):
    outputs = processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path))
    towers = QgsProject.instance().mapLayer(outputs["OUTPUT"])
    path = files.saved(towers, tmp_path / "kept.gpkg")
    towers.setDataSource(path, towers.name(), "ogr", QgsDataProvider.ProviderOptions())
    assert SavedResult(QgsVectorLayer(path)).record.inputs["DEM"][0].path == tmp_path / "dem.tif"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_second_run_into_loaded_files_leaves_one_group_that_shows_it(tmp_path, suffix):
    project = QgsProject.instance()
    processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, suffix))
    assert all(list(layer.getFeatures()) for layer in project.mapLayersByName("Towers"))
    south = files.routes({"South": ((0, -300), (900, -300))})
    south.setName("south")
    outputs = processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, suffix, ROUTE=south))
    assert groups(project) == {"Towers: south": STACK}
    (towers,) = project.mapLayersByName("Towers")
    assert towers.featureCount() == outputs["TOWER_COUNT"]
    assert SavedResult(towers, project=project).route("South").verdict.status == "ok"
