"""SUEflow: stochastic traffic assignment for QGIS. The Python interface is `sueflow.engine`."""

from __future__ import annotations

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:  # noqa: N802
    """Create the plugin. QGIS calls this; `iface` is None when it runs headless."""
    from .plugin.entry import SueflowPlugin

    return SueflowPlugin(iface)
