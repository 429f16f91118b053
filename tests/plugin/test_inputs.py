"""Inputs that are more than plain layers, through Processing."""

import json

import pytest
from in_qgis import memory_layer, road_values
from qgis.core import QgsProcessingException, QgsProject, QgsVectorFileWriter, QgsVectorLayer

OSM = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lon="15" lat="48"/><node id="2" lon="15.01" lat="48"/>
<node id="3" lon="15.02" lat="48"/><node id="4" lon="15.005" lat="48.005"/>
<way id="10"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<way id="11"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>
<way id="12"><nd ref="1"/><nd ref="4"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<relation id="9"><member type="way" ref="10" role="from"/><member type="node" ref="2" role="via"/>
<member type="way" ref="11" role="to"/><tag k="type" v="restriction"/>
<tag k="restriction" v="no_straight_on"/></relation></osm>"""


@pytest.mark.parametrize("as_layer", [True, False])
def test_an_osm_file_brings_its_restrictions_and_turns_are_drawn(run, context, tmp_path, as_layer):
    (tmp_path / "t.osm").write_text(OSM)
    layer = QgsVectorLayer(f"{tmp_path}/t.osm|layername=lines", "ways", "ogr")
    network = {"NETWORK": layer} if as_layer else {"NETWORK_FILE": str(tmp_path / "t.osm")}
    desire = memory_layer(
        "LineString?crs=EPSG:4326&field=trips:int", "d", ("LINESTRING (15 48, 15.02 48)", 7)
    )
    outputs = run(
        "assign", {**network, "DEMAND": desire, "MODEL": "ue", "OUTPUT": str(tmp_path / "r.shp")}
    )
    links = QgsVectorLayer(outputs["LINKS"], "links", "ogr").getFeatures(
        "flow = 7 AND connector = 0"
    )
    assert {link["source_id"] for link in links} == {"11", "12"}
    loaded = {
        each.name: context.temporaryLayerStore().mapLayer(key)
        for key, each in context.layersToLoadOnCompletion().items()
    }
    turns = loaded["UE turns"]
    assert (turns.featureCount(), turns.renderer().type(), turns.labelsEnabled()) == (
        9,
        "RuleRenderer",
        True,
    )


def test_a_matrix_as_a_file_a_layer_or_a_workbook(run, inputs, tmp_path):
    fields = "field=zone:integer&field=3:double&field=7:double"
    square = memory_layer(f"None?{fields}", "Square", (None, 7, 500, None), (None, 3, 0, 0))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, transforms = "XLSX", QgsProject.instance().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(square, str(tmp_path / "m.xlsx"), transforms, options)
    (tmp_path / "m.mtx").write_text("$O\n0 0\n1\n7 3 500")
    for demand in (
        {"DEMAND": square},
        {"DEMAND": QgsVectorLayer(str(tmp_path / "m.xlsx"), "book", "ogr")},
        {"DEMAND": None, "DEMAND_FILE": str(tmp_path / "m.mtx")},
    ):
        outputs = run("assign", inputs | demand | {"OVERWRITE": True})
        assert json.loads(outputs["SUMMARY"])["trips"]["assigned"] == 500
    with pytest.raises(QgsProcessingException, match="a layer or a file, but not both"):
        run("assign", inputs | {"DEMAND_FILE": str(tmp_path / "m.mtx"), "OVERWRITE": True})


def test_curved_roads_and_generated_trips(run, tmp_path):
    arc = "COMPOUNDCURVE Z (CIRCULARSTRING Z (500000 0 1, 501000 1000 2, 502000 0 3))"
    roads = memory_layer("CompoundCurveZ?crs=EPSG:32633&field=id:int", "Arc", (arc, 1))
    outputs = run(
        "assign", {"NETWORK": roads, "TOTAL_TRIPS": 100, "OUTPUT": str(tmp_path / "r.gpkg")}
    )
    assert road_values(outputs["LINKS"], "length") == pytest.approx({1: 3.1416}, rel=2e-3)
    assert json.loads(outputs["SUMMARY"])["trips"]["total"] == pytest.approx(100)


def test_check_with_a_gmns_export_that_runs_again(run, inputs, tmp_path):
    outputs = run("check", inputs | {"SAVE_GMNS": str(tmp_path / "g")})
    problems = QgsVectorLayer(outputs["PROBLEMS"], "problems", "ogr")
    assert problems.renderer().type() == "RuleRenderer"
    assert "one-way trap" in {row["kind"] for row in problems.getFeatures()}
    links = QgsVectorLayer(f"{outputs['SAVE_GMNS']}/link.csv", "link", "ogr")
    QgsProject.instance().addMapLayer(links)
    again = run(
        "assign",
        {"NETWORK_FILE": links.source(), "THETA": 1, "OUTPUT": str(tmp_path / "again.gpkg")},
    )
    assert road_values(again["LINKS"], "flow")[1] == pytest.approx(706.16, abs=0.005)
