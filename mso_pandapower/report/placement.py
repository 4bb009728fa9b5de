"""Positions for the nodes of a network that has none. The same network always gets the same ones."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

_MOST_PIVOTS = 60
_ROUNDS = 150
# In radians. Its multiples never point the same way twice.
_GOLDEN_ANGLE = 2.4


def _adjacency(count: int, links: np.ndarray) -> sparse.csr_array:
    one_way = sparse.coo_array((np.ones(len(links)), links.T.astype(np.int32)), (count, count))
    return sparse.csr_array((one_way + one_way.T) > 0).astype(float)


def _hops(graph: sparse.csr_array, start: int) -> np.ndarray:
    """The fewest links from `start` to each node."""
    return np.asarray(csgraph.shortest_path(graph, method="D", unweighted=True, indices=start))


def _pivots(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Nodes far from one another, and every node's distance to each."""
    pivots = [0]
    rows = [_hops(graph, 0)]
    while len(pivots) < min(_MOST_PIVOTS, graph.shape[0]):
        pivots.append(int(np.min(rows, axis=0).argmax()))
        rows.append(_hops(graph, pivots[-1]))
    return np.array(pivots), np.array(rows).T


def _island_layout(graph: sparse.csr_array) -> np.ndarray:
    """The points of a connected graph, about 1 apart, with its longest axis level."""
    count = graph.shape[0]
    if count <= 2:
        return np.c_[np.arange(count), np.zeros(count)]
    pivots, hops = _pivots(graph)
    # As complex numbers, x + iy.
    places = _pivot_mds(hops) @ [1, 1j]
    places = _majorise_stress(places, graph, pivots, hops)
    places -= places.mean()
    places *= np.exp(-0.5j * np.angle((places**2).sum()))
    return np.c_[places.real, places.imag]


def _pivot_mds(hops: np.ndarray) -> np.ndarray:
    """A first layout, by multidimensional scaling of the distances to the pivots (Brandes and Pich, 2006)."""
    squares = hops**2 - (hops**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2])
    points *= hops.max() / np.ptp(points[:, 0])
    # Twins, such as two leaves on one bus, would otherwise never part.
    return points + np.random.default_rng(0).normal(0, 0.1, points.shape)


def _majorise_stress(
    places: np.ndarray, graph: sparse.csr_array, pivots: np.ndarray, hops: np.ndarray
) -> np.ndarray:
    """Move each node until its distances to the nodes near it, and to the pivots, match those in hops."""
    count = graph.shape[0]
    one_hop = graph.tocoo()
    two_hops = sparse.coo_array(graph @ graph > graph * count)
    # The pairs of nodes that count, and the distance that each pair should have.
    first = np.r_[one_hop.row, two_hops.row, np.repeat(np.arange(count), len(pivots))]
    second = np.r_[one_hop.col, two_hops.col, np.tile(pivots, count)]
    wanted = np.r_[np.ones(one_hop.nnz), np.full(two_hops.nnz, 2.0), hops.ravel()]
    # A pivot stands for the nodes around it, but only from afar.
    nodes_per_pivot = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    weights = np.r_[np.ones(one_hop.nnz + two_hops.nnz), np.minimum(nodes_per_pivot, hops).ravel()]
    weights = np.where(first == second, 0.0, weights) / np.maximum(wanted, 1) ** 2
    total_weights = np.bincount(first, weights)
    for _ in range(_ROUNDS if count < 2000 else _ROUNDS // 3):
        apart = places[first] - places[second]
        pulls = weights * (places[second] + apart * (wanted / np.maximum(np.abs(apart), 1e-9)))
        targets = (np.bincount(first, pulls.real) + 1j * np.bincount(first, pulls.imag)) / total_weights
        places = places + 0.8 * (targets - places)
    return places


def laid_out(count: int, links: np.ndarray) -> np.ndarray:
    """The x and y of each node. Each island is laid out on its own, and they stand in rows, largest first."""
    graph = _adjacency(count, links)
    points = np.zeros((count, 2))
    _, islands = csgraph.connected_components(graph)
    left = top = row_height = 0.0
    row_width = 1.5 * np.sqrt(count)
    for island in np.argsort(-np.bincount(islands), kind="stable"):
        members = np.flatnonzero(islands == island)
        own = _island_layout(graph[members][:, members]) if len(members) > 1 else np.zeros((1, 2))
        width, height = np.ptp(own, axis=0)
        if left > 0 and left + width > row_width:
            top = top - row_height - 1
            left = row_height = 0.0
        points[members] = own - [own[:, 0].min(), own[:, 1].max()] + [left, top]
        left = left + width + 1
        row_height = max(row_height, height)
        row_width = max(row_width, width)
    return points


def completed(points: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Nodes without a position go beside their neighbours, or else in a row underneath."""
    points = points.copy()
    graph = _adjacency(len(points), links)
    known = np.isfinite(points).all(axis=1)
    corner = points[known].min(axis=0)
    extent = np.ptp(points[known], axis=0).max()
    # Each node steps aside in its own direction, so that neighbours of one bus fan out.
    angles = _GOLDEN_ANGLE * np.arange(len(points))
    aside = 0.02 * extent * np.c_[np.cos(angles), np.sin(angles)]
    while True:
        known_neighbours = graph @ known.astype(float)
        reached = ~known & (known_neighbours > 0)
        if not reached.any():
            break
        sums = graph @ np.where(known[:, None], points, 0)
        points[reached] = sums[reached] / known_neighbours[reached, None] + aside[reached]
        known |= reached
    along = np.linspace(0, extent, (~known).sum())
    points[~known] = corner + np.c_[along, np.full(len(along), -0.06 * extent)]
    return points
