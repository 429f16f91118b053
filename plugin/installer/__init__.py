"""Builds the engine a Python environment of its own, apart from QGIS's."""
