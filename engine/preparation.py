"""What a run and a check both do first: read the inputs, and account for every trip."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .analysis.accounts import TripAccounts
from .analysis.gravity import gravity_demand
from .errors import InputError
from .gis.demand.weights import ZoneWeights
from .gis.formats.gmns_export import check_gmns_target
from .gis.inputs import Inputs, load_inputs
from .gis.sources import StandIns, file_of
from .network.demand import Demand
from .network.derived import DerivedGraph
from .network.routing import Router
from .progress import Progress, Report
from .scenario import INPUTS, OUTPUTS, Scenario


@dataclass(frozen=True, eq=False)
class Graphs:
    """The graphs that models may see, each derived when it is first asked for."""

    inputs: Inputs
    _made: dict[bool, DerivedGraph] = field(default_factory=dict)

    def get(self, *, contract: bool) -> DerivedGraph:
        contract &= self.inputs.roads is not None  # research networks are solved as they are
        if contract not in self._made:
            roads, junctions = self.inputs.mapped.network, self.inputs.junctions
            self._made[contract] = DerivedGraph.of(roads, junctions, contract=contract)
        return self._made[contract]


@dataclass(frozen=True, eq=False)
class Prepared:
    """The inputs, with their demand read or generated."""

    inputs: Inputs
    graphs: Graphs
    demand: Demand
    accounts: TripAccounts
    notes: list[str]


def prepare(
    scenario: Scenario, stand_ins: StandIns, threads: int, report: Report, *, needs_demand: bool
) -> Prepared:
    report(Progress(0.0, "Reading the inputs"))
    notes: list[str] = []
    inputs = load_inputs(
        scenario, stand_ins, notes, with_demand="always" if needs_demand else "if any"
    )
    report(Progress(0.7, "Finding routes"))
    graphs, demand = Graphs(inputs), inputs.demand
    router = Router(graphs.get(contract=True).network, threads)
    if isinstance(demand, ZoneWeights):
        demand = _generated(scenario, router, demand, notes)
    elif demand is None:
        demand = Demand(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    accounts = TripAccounts.draw_up(router, demand)
    if len(accounts.unreachable):
        notes.append(accounts.describe_unreachable())
    return Prepared(inputs, graphs, demand, accounts, notes)


def check_shared_outputs(scenario: Scenario, *, overwrite: bool) -> None:
    """Refuse an output that is an input or another output, and an unfit GMNS folder."""
    sources = (getattr(scenario, role) for role in (*INPUTS, "paths", "warm_start"))
    taken = [file_of(source).resolve() for source in sources if source]
    for output in filter(None, (getattr(scenario, name) for name in OUTPUTS)):
        path = Path(output).resolve()
        if path in taken or (
            output == scenario.save_gmns
            and any(path == file.parent and file.suffix == ".csv" for file in taken)
        ):
            raise InputError(f"{output} is already a file of this run. Choose another name.")
        taken.append(path)
    if scenario.save_gmns:
        check_gmns_target(Path(scenario.save_gmns), overwrite=overwrite)


def _generated(
    scenario: Scenario, router: Router, weights: ZoneWeights, notes: list[str]
) -> Demand:
    total = scenario.total_trips or float(weights.productions.sum())
    productions = weights.productions * total / weights.productions.sum()
    demand = gravity_demand(router, productions, weights.attractions, scenario.deterrence, notes)
    notes.append(
        f"The trips are not observed: a gravity model generated {total:,.10g} from "
        f"{weights.basis}, at a deterrence of {scenario.deterrence:g} per minute."
    )
    return replace(demand, trips=demand.trips * scenario.demand_scale)
