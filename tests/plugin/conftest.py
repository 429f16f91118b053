import pytest
import sueflow
from in_qgis import pair_layers
from qgis.core import QgsProcessingContext, QgsProject


@pytest.fixture(scope="session")
def plugin(qgis_processing):
    plugin = sueflow.classFactory(None)
    plugin.initProcessing()
    yield plugin
    plugin.unload()


@pytest.fixture
def context():
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    yield context
    context.temporaryLayerStore().removeAllMapLayers()  # the last test's would outlive QGIS
    QgsProject.instance().clear()


@pytest.fixture
def inputs(tmp_path, context):
    layers = pair_layers()
    QgsProject.instance().addMapLayers(list(layers.values()))
    return {**layers, "THETA": 1, "OUTPUT": str(tmp_path / "result.gpkg")}


@pytest.fixture
def run(plugin, context):
    import processing

    def run(name, parameters, **more):
        return processing.run(f"sueflow:{name}", parameters, context=context, **more)

    return run
