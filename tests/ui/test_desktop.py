"""The real QGIS desktop under Xvfb. Screenshots are left in .build/screenshots."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from in_qgis import install_in_profile
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QImage


@pytest.fixture(scope="module")
def seen(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop") / "a b" / "é"
    environment = install_in_profile(checkout, folder) | {
        "QT_QPA_PLATFORM": "xcb",
        "DESKTOP_FOLDER": str(folder),
        "DESKTOP_SUPPORT": str(checkout / "tests" / "support"),
    }
    # timeout ends the whole process group, so that a hang leaves no QGIS or Xvfb behind.
    command = ["timeout", "400", "xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
    command += ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder]
    command += ["--code", Path(__file__).with_name("drive_desktop.py")]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    (checkout / ".build" / "screenshots").mkdir(parents=True, exist_ok=True)
    for picture in folder.glob("*.png"):
        shutil.copy(picture, checkout / ".build" / "screenshots")
    assert (folder / "seen.json").exists(), done.stderr
    seen = json.loads((folder / "seen.json").read_text())
    assert not seen["error"], seen["error"]
    return seen


@pytest.fixture(scope="module")
def demo(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    subprocess.run(
        ["make", "demo", f"DEMO={folder}"], cwd=checkout, check=True, capture_output=True
    )
    return folder


def test_run_works_in_the_background_and_adds_three_layers(seen):
    assert "Choose a layer for Roads" in seen["without layers"]
    assert seen["running after the click"]
    assert len(set(seen["progress"])) > 3
    assert seen["layers"] == {"MNL minus CNL": True, "MNL flow": False, "CNL flow": False}
    assert "CNL converged" in seen["outcome"]


def test_the_layers_hold_the_command_lines_values(seen, demo):
    links = QgsVectorLayer(f"{demo}/comparison.gpkg|layername=links", "links", "ogr").getFeatures()
    for found, link in zip(seen["links"], links, strict=True):
        mnl, cnl = link["flow_mnl"], link["flow_cnl"]
        assert found == pytest.approx([mnl, cnl, mnl - cnl], abs=1e-6)


def test_the_canvas_shows_the_right_colours(seen):
    assert min(seen["MNL busiest load"], seen["CNL busiest load"]) > 1
    red, blue, overloaded = "#b2182b", "#2166ac", "#6b1140"
    assert seen["colours"] == {
        "most MNL": red,
        "most CNL": blue,
        "MNL busiest": overloaded,
        "CNL busiest": overloaded,
    }


def test_the_export_opens_styled(seen):
    assert seen["export"] == [len(seen["links"]), "RuleRenderer"]


def test_a_second_run_keeps_the_first_but_hides_it(seen):
    assert seen["groups"] == [
        ["mnl-cnl-2", True, True],
        ["mnl-cnl", False, False],
        ["Sample town (synthetic)", True, True],
    ]


def test_processing_groups_its_layers_as_the_panel_does(seen):
    assert seen["after Processing"] == [
        ["p", "PURC minus UE", True],
        ["p", "PURC flow", False],
        ["p", "UE flow", False],
        ["mnl-cnl-2", "MNL minus CNL", False],
    ]


def test_the_check_maps_unsaved_faults_and_zooms_to_them(seen):
    assert seen["check"] == [["Problems", True], ["Roads as built", True]]
    assert "island × 2, one-way trap × 3, near miss × 1" in seen["check outcome"]
    assert seen["near miss"] == pytest.approx([100, 3], abs=0.01)
    assert seen["problem colour"] == "#7b3294"


def test_the_road_classes_open_for_editing(seen):
    assert seen["road classes"] == [True, "motorway"]


def test_cancel_adds_nothing(seen):
    assert seen["cancelled"] == ["Cancelled. No result was written.", 0]


def test_unloading_in_mid_run_leaves_nothing_behind(seen):
    assert seen["unloaded"]
    assert [name for name, left in seen["left behind"].items() if left] == []


def test_make_demo_leaves_a_project_and_maps(demo):
    project = QgsProject()
    assert project.read(str(demo / "town.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert project.mapLayersByName("MNL minus CNL")[0].renderer().type() == "RuleRenderer"
    for name, colour in {
        "mnl-minus-cnl": "#2166ac",
        "mnl-flow": "#6b1140",
        "cnl-flow": "#6b1140",
    }.items():
        picture = QImage(str(demo / f"{name}.png"))
        across_the_map = range(picture.width() * 3 // 4)
        rows = range(0, picture.height(), 20)
        assert any(picture.pixelColor(x, y).name() == colour for y in rows for x in across_the_map)
