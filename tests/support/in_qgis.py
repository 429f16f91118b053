"""Helpers for the tests that run in QGIS's own Python."""

import os

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer


def memory_layer(definition, name, *rows):
    """Each row is WKT or None, then the attributes."""
    layer = QgsVectorLayer(definition, name, "memory")
    for wkt, *attributes in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(attributes)
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeatures([feature])[0]
    return layer


def pair_layers():
    """Two parallel one-way links, eastward: 10 (1 + x/1000) and 15 (1 + x/1500) minutes."""
    fields = "&".join(
        f"field={name}:double" for name in ("Time", "capacity", "alpha", "beta", "oneway")
    )
    return {
        "NETWORK": memory_layer(
            f"LineString?crs=EPSG:32633&field=fid:string&{fields}",
            "Streets",
            ("LINESTRING (0 0, 2000 0)", "a", 10, 1000, 1, 1, 1),
            ("LINESTRING (0 0, 1000 500, 2000 0)", "b", 15, 1500, 1, 1, 1),
        ),
        "ZONES": memory_layer(
            "Point?crs=EPSG:32633&field=zone_id:integer",
            "Districts",
            ("POINT (-300 0)", 7),
            ("POINT (2000 0)", 3),
        ),
        "DEMAND": memory_layer(
            "None?field=origin:string&field=destination:double&field=trips:integer",
            "Trips",
            (None, "7", 3.0, 1000),
        ),
    }


def road_values(layer, field):
    if isinstance(layer, str):
        layer = QgsVectorLayer(layer, "links", "ogr")
    return {row["source_id"]: row[field] for row in layer.getFeatures('"connector" = 0')}


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True
