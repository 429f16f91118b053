"""The graph that Markov models walk: a copy of the network for each group of travellers."""

from dataclasses import dataclass

from ..arrays import Floats, Ints
from ..kernels.dijkstra import Trips
from ..kernels.jit import in_threads
from ..kernels.state_layout import Rules, lay_out
from .routing import Router


@dataclass(frozen=True, eq=False)
class States:
    """A state is a node on the way to a destination, and an arc a link taken from a state.

    A block holds the states of one group of travellers, nearest to their destination first. The
    destination has no state: arcs into it have the number of states for their head. A state's
    first arc is on a tree of shortest routes. Indices are unsigned and 32-bit.
    """

    efficient: bool  # whether all arcs lead nearer to the destination, and so to earlier states
    blocks: Ints  # (blocks + 1,) into the states
    node: Ints  # (states,)
    distance: Floats  # (states,) least reference cost to the destination
    offsets: Ints  # (states + 1,) into the arcs
    link: Ints  # (arcs,)
    head: Ints  # (arcs,) a state
    start: Ints  # (pairs,) the state of each pair's origin


def build_states(
    router: Router, chunks: list[Trips], cost: Floats, *, efficient: bool
) -> list[States]:
    """Return the states of each chunk, with a block for each of its groups."""
    network, order = router.network, router.link_order
    is_turn = network.road_count[order] == 0
    rules = Rules(cost[order], is_turn, router.beyond_exits, network.junction, efficient)
    return in_threads(
        lambda trips: States(efficient, *lay_out(router.star, rules, trips)), chunks, router.threads
    )
