"""From a scenario to its network and demand, whatever form they come in."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ..catalogue import MODELS
from ..errors import InputError
from ..network.demand import Demand
from ..scenario import OPTIONS, Scenario
from . import nodes, tntp
from .mapped import MappedNetwork
from .roads import build_roads
from .sources import StandIns, open_table
from .trip_list import read_trip_list
from .zones import connect_zones, connector_links


def load_network(scenario: Scenario, stand_ins: StandIns, notes: list[str]) -> MappedNetwork:
    """Read the roads, zones and node rules. What was assumed or repaired goes into `notes`."""
    net_file = _tntp_net_file(scenario, stand_ins)
    if net_file is None:
        mapped = _from_layers(scenario, stand_ins, notes)
    elif scenario.zones:
        raise InputError(
            f"{net_file} brings its own zones. Leave {OPTIONS['zones'].reference} out."
        )
    else:
        mapped = tntp.read_network(net_file, scenario, notes)
    if scenario.nodes is None:
        return mapped
    mapped = nodes.with_node_rules(mapped, open_table(scenario, "nodes", stand_ins, nodes.COLUMNS))
    if "markov" not in scenario.models and (mapped.network.node_rule != "").any():
        notes.append(f"The rules in {scenario.nodes} apply only to the model markov.")
    elif not any(MODELS[name].reads_nodes for name in scenario.models):
        notes.append(f"{scenario.nodes} applies only to the models markov and ngev.")
    return mapped


def load_demand(
    scenario: Scenario, stand_ins: StandIns, mapped: MappedNetwork, notes: list[str]
) -> Demand:
    net_file = _tntp_net_file(scenario, stand_ins)
    if net_file and scenario.demand is None:
        table = tntp.read_trips(tntp.trips_file(net_file), scenario, notes)
    elif "demand" not in stand_ins and str(scenario.demand).lower().endswith(".tntp"):
        table = tntp.read_trips(Path(str(scenario.demand)), scenario, notes)
    else:
        options = [option for option in OPTIONS.values() if option.source == "demand"]
        columns = [getattr(scenario, option.name) or option.recognised[0] for option in options]
        table = open_table(scenario, "demand", stand_ins, columns)
    return read_trip_list(table, mapped.network.zone_ids)


def _tntp_net_file(scenario: Scenario, stand_ins: StandIns) -> Path | None:
    return None if "network" in stand_ins else tntp.net_file(Path(scenario.network))


def _from_layers(scenario: Scenario, stand_ins: StandIns, notes: list[str]) -> MappedNetwork:
    roads = build_roads(open_table(scenario, "network", stand_ins), notes)
    zones = connect_zones(open_table(scenario, "zones", stand_ins), roads, notes)
    zone_count, road_nodes = len(zones.ids), len(roads.node_coordinates)
    road_links = roads.links.assign(
        tail=roads.links["tail"] + zone_count, head=roads.links["head"] + zone_count, connector=0
    )
    connectors = connector_links(zones, roads, scenario.connector_speed).assign(connector=1)
    return MappedNetwork.assemble(
        pd.concat([road_links, connectors], ignore_index=True),
        node_ids=np.roll(np.arange(1, road_nodes + zone_count + 1), zone_count),
        through=np.arange(road_nodes + zone_count) >= zone_count,
        zone_ids=zones.ids,
        zone_points=np.asarray(shapely.points(zones.centres)),
        crs=roads.ground.crs,
    )
