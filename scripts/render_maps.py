"""Turns the demo's folder into a QGIS project and printed maps. Run it with QGIS's Python.

Usage: python -m sueflow.scripts.render_maps FOLDER
"""

import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProject, QgsReferencedRectangle

from ..plugin.engine_process import Engine
from ..plugin.jobs import Job
from ..plugin.layers import add_result, result_layers
from ..plugin.print_layout import build_layout, export_layout
from ..plugin.sample import add_sample


def render(folder: Path) -> None:
    project, result, engine = QgsProject.instance(), str(folder / "comparison.gpkg"), Engine()
    answer = Job.of("open_result", source=result, widest=None, side=None).perform(
        engine, QgsProcessingFeedback()
    )
    engine.close()
    town, layers = add_sample(project, folder), result_layers(result, answer["views"])
    add_result(project, result, layers)
    project.setCrs(town["network"].crs())
    extent = QgsReferencedRectangle(town["network"].extent().buffered(100), project.crs())
    project.viewSettings().setDefaultViewExtent(extent)
    for layer in layers:
        layout = build_layout(project, [layer, town["river"], town["zones"]], answer, extent)
        project.layoutManager().addLayout(layout)
        picture = folder / f"{layer.name().lower().replace(' ', '-')}.png"
        export_layout(layout, picture)
        print(f"Map: {picture}")
    if not project.write(str(folder / "town.qgz")):
        sys.exit(project.error())
    print(f"Project: {project.fileName()}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    render(Path(sys.argv[1]).resolve())
    application.exitQgis()
