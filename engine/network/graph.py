"""The network: a directed graph whose first nodes are its zones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, Objects


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and directed links. Link `i` has `link_id` i + 1; zone `z` is node `z`."""

    zone_ids: Objects  # (zones,) labels, as text
    node_ids: Ints  # (nodes,) as results show them
    through: Bools  # (nodes,) whether traffic may pass through
    tail: Ints  # (links,) node index
    head: Ints
    length: Floats  # km, or a TNTP file's unit
    free_time: Floats  # minutes
    capacity: Floats  # vehicles per period; infinite where the link never congests
    alpha: Floats  # of the delay function
    beta: Floats
    toll: Floats  # money
    # What Markov models may be told about single links and nodes; NaN or "" where nothing was.
    allocation: Floats  # (links,)
    node_theta: Floats  # (nodes,) per minute
    node_rule: Objects  # (nodes,)

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.tail)

    def node_link_incidence(self) -> "sparse.csr_array[np.float64]":
        """Return the nodes × links matrix: +1 where a link leaves a node, −1 where it enters.

        Rows follow `node_ids`. Times the link flows, it gives the trips that start at each node
        less those that end there.
        """
        links = np.arange(self.link_count)
        signs = np.repeat([1.0, -1.0], self.link_count)
        places = (np.concatenate([self.tail, self.head]), np.concatenate([links, links]))
        return sparse.csr_array((signs, places), shape=(self.node_count, self.link_count))
