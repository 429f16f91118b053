"""Runs inside a QGIS without SUEflow, and opens the exported results."""

import os
import sys

import qgis.utils

sys.path.insert(0, os.environ["DESKTOP_SCRIPTS"])
from in_desktop import canvas, iface, project, screenshot, seen, start


def drive():
    seen["plugins"] = list(qgis.utils.plugins)
    for kind, part in (("gpkg", "|layername=links"), ("shp", "")):
        project.clear()
        iface.addVectorLayer(f"{os.environ['DESKTOP_EXPORT']}.{kind}{part}", "export", "ogr")
        screenshot(f"export {kind}")
        picture = canvas.grab().toImage()
        pixels = (
            (x, y) for x in range(0, picture.width(), 3) for y in range(0, picture.height(), 3)
        )
        seen[kind] = sorted(
            {picture.pixelColor(*pixel).name() for pixel in pixels} & {"#2166ac", "#b2182b"}
        )


start(drive)
