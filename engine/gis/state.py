"""What a result keeps of its run, so that it can be analysed or continued without its inputs."""

import io
from dataclasses import dataclass, fields
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

from ..errors import InputError
from ..network.demand import Demand
from ..network.graph import Network
from ..network.paths import PathSet
from ..network.turns import Junctions, Turns

_PATH_ARRAYS = ("pair_offsets", "path_offsets", "links")
_JUNCTION_ARRAYS = ("modelled", "ruled", "reported", "reversible")


@dataclass(frozen=True, eq=False)
class State:
    """The roads, their turns, and the trips that were assigned. Its bytes are NumPy's .npz."""

    network: Network
    junctions: Junctions
    demand: Demand
    paths: PathSet | None  # None also where they are many, and the seed gives them again
    contractible: bool

    def to_bytes(self) -> bytes:
        groups = {
            "network": vars(self.network),
            "turns": vars(self.junctions.turns),
            "junctions": {name: getattr(self.junctions, name) for name in _JUNCTION_ARRAYS},
            "demand": vars(self.demand),
            "paths": {name: getattr(self.paths, name) for name in _PATH_ARRAYS if self.paths},
            "run": {"contractible": np.array(self.contractible)},
        }
        arrays = {
            f"{group}.{name}": values.astype(str) if values.dtype == object else values
            for group, members in groups.items()
            for name, values in members.items()
        }
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        try:
            with np.load(io.BytesIO(stored), allow_pickle=False) as file:
                return cls._from_arrays(dict(file))
        except (BadZipFile, EOFError, KeyError, ValueError):
            raise InputError("The result lacks its network, or is damaged. Run it again.") from None

    @classmethod
    def _from_arrays(cls, arrays: dict[str, Any]) -> Self:
        def group(name: str, members: Any) -> list[Any]:
            found = (arrays[f"{name}.{getattr(each, 'name', each)}"] for each in members)
            return [each.astype(object) if each.dtype.kind == "U" else each for each in found]

        network = Network(*group("network", fields(Network)))
        demand = Demand(*group("demand", fields(Demand)))
        turns = Turns(*group("turns", fields(Turns)))
        paths = (
            PathSet(network, demand, *group("paths", _PATH_ARRAYS))
            if "paths.links" in arrays
            else None
        )
        junctions = Junctions(turns, *group("junctions", _JUNCTION_ARRAYS))
        return cls(network, junctions, demand, paths, bool(arrays["run.contractible"]))
