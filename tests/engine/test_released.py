"""What earlier releases stored and offered. Files in `format_1` are never written again."""

import json
from pathlib import Path

import numpy as np
import pytest
from examples import pair
from sueflow import engine
from sueflow.engine.catalogue import MODELS, OPERATIONS, SOLVERS
from sueflow.engine.scenario import OPTIONS

STORED = Path(__file__).with_name("format_1")


def surface():
    """Return the names that programs may use, by kind."""
    return {
        "python": engine.__all__,
        "models": list(MODELS),
        "solvers": list(SOLVERS),
        "options": list(OPTIONS),
        **{f"--{name}": list(each.choices) for name, each in OPTIONS.items() if each.choices},
        **{name: [option.name for option in each.options] for name, each in OPERATIONS.items()},
    }


def test_no_released_name_is_gone():
    offered = surface()
    for kind, names in json.loads((STORED / "surface.json").read_text()).items():
        assert set(names.split()) <= set(offered[kind]), kind


@pytest.mark.parametrize("name", ["static.shp", "departures.gpkg"])
def test_a_stored_result_opens_and_its_routes_give_its_flows(name):
    result = engine.read_result(STORED / name)
    classes = [each["field"] for each in result.summary.get("runs", [{}])[0].get("classes", [])]
    on_a = result.links.query("source_id == 'a'")[classes or ["flow"]].to_numpy().sum()
    listed = engine.routes(result, origin="A", destination="C")
    share = listed.tables["links"].query("source_id == 'a'")["share_pct"].iloc[0]
    assert share / 100 * listed.summary["trips"] == pytest.approx(on_a)
    assert bool(len(result.intervals)) == bool(result.scenario.intervals)
    skim = engine.skims(result, pairs="with-trips").tables["pairs"]
    hours = result.summary.get("runs", [result.summary])[0]["vehicle_hours"]
    assert skim["trips"] @ skim["time"] / 60 == pytest.approx(hours, rel=0.02)


def test_a_stored_scenario_and_path_set_give_the_stored_flows():
    stored, scenario = (
        engine.read_result(STORED / "static.shp"),
        engine.read_scenario(STORED / "static.toml"),
    )
    again = engine.assign(
        **pair(),
        model=scenario.models[0],
        **scenario.parameters,
        gap=scenario.gap,
        paths=STORED / "paths.csv",
    )
    np.testing.assert_allclose(again.links["flow"], stored.links["flow"], atol=1e-6)
