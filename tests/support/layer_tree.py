"""A real layer tree view for pytest-qgis's interface. QGIS 3.44 hands it to C++ to load results, so no mock will do."""

from contextlib import contextmanager
from functools import cache

from qgis.core import Qgis, QgsLayerTreeModel, QgsProject
from qgis.gui import QgsLayerTreeView
from qgis.PyQt import sip


@contextmanager
def layer_tree_view(iface):
    """Gives the interface a view, which is only made if it is asked for."""

    @cache
    def make_view():
        view = QgsLayerTreeView()
        view.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), view))
        return view

    if Qgis.QGIS_VERSION_INT >= 34400:
        iface.layerTreeView = make_view
    yield
    if make_view.cache_info().currsize:
        sip.delete(make_view())
