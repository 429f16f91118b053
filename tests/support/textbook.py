"""The models as the papers print them, in plain loops, and in decimals that cannot underflow."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import pairwise

import numpy as np


def cnl_shares(routes, cost, length, theta, mu):
    """Du, Tan and Chen, equations 17 to 20. At mu = 1 this is MNL."""
    with localcontext(Context(prec=50, Emin=MIN_EMIN, Emax=MAX_EMAX)):
        theta, mu = Decimal(theta), Decimal(mu)
        terms = {}
        for k, route in enumerate(routes):
            attraction = (-theta * sum(Decimal(cost[link]) for link in route)).exp()
            for link in route:
                inclusion = Decimal(length[link]) / sum(Decimal(length[each]) for each in route)
                if inclusion:
                    terms.setdefault(link, {})[k] = (inclusion * attraction) ** (1 / mu)
        totals = {link: sum(nest.values()) for link, nest in terms.items()}
        weights = {link: total**mu for link, total in totals.items()}
        shares = [Decimal(0)] * len(routes)
        for link, nest in terms.items():
            for k, term in nest.items():
                shares[k] += weights[link] / sum(weights.values()) * term / totals[link]
        return np.array(shares, dtype=float)


def mnl_shares(routes, cost, theta):
    totals = np.array([sum(cost[link] for link in route) for route in routes])
    weights = np.exp(-theta * (totals - totals.min()))
    return weights / weights.sum()


def routes_by_pair(paths):
    routes = [tuple(paths.links[a:b]) for a, b in pairwise(paths.path_offsets)]
    return [routes[a:b] for a, b in pairwise(paths.pair_offsets)]


def least_costs(network, cost, origin):
    """Bellman-Ford, with no way through a zone."""
    least = np.full(network.node_count, np.inf)
    least[origin] = 0
    for _ in range(network.node_count):
        for tail, head, value in zip(network.tail, network.head, cost, strict=True):
            if network.through[tail] or tail == origin:
                least[head] = min(least[head], least[tail] + value)
    return least
