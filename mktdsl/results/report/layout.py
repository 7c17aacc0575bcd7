"""Where a network's nodes are drawn."""

from __future__ import annotations

import numpy as np

from mktdsl.data.keyed import Codes
from mktdsl.results.report.spool import Floats


def by_coordinates(longitude: Floats, latitude: Floats, starts: Codes, ends: Codes) -> Floats | None:
    """North is up. A node without coordinates, such as a cable's end, goes between its neighbours."""
    given = np.isfinite(longitude) & np.isfinite(latitude)
    if given.sum() < max(2, len(given) / 2):
        return None
    middle = np.clip(latitude[given].mean(), -75, 75)
    places = np.column_stack([longitude * np.cos(np.radians(middle)), -latitude])
    places[~given] = places[given].mean(axis=0)
    for _ in range(10):
        for node in np.flatnonzero(~given):
            if len(neighbours := np.append(ends[starts == node], starts[ends == node])):
                places[node] = places[neighbours].mean(axis=0)
    return places


def by_distances(count: int, starts: Codes, ends: Codes) -> Floats:
    """Nodes lie as far apart as there are lines between them, by stress majorization from a classical scaling."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    graph = coo_array(
        (np.ones(len(starts)), (starts.astype(np.int32), ends.astype(np.int32))), (count, count)
    )
    wanted = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() * 0.6 + 1
    centring = np.eye(count) - 1 / count
    sizes, vectors = np.linalg.eigh(-0.5 * centring @ wanted**2 @ centring)
    places = np.zeros((count, 2))
    places[:, : min(2, count)] = (vectors * np.sqrt(np.maximum(sizes, 0)))[:, ::-1][:, :2]
    if count > 2:
        # Nodes with the same neighbours start at one point, and must be told apart.
        places += 0.05 * _around(count)
        weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
        for _ in range(200):
            pulls = weights * wanted / np.maximum(_distances(places), 1e-9)
            places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    # The first node is on the left.
    return places * (1 if places[0, 0] <= places[:, 0].mean() else -1)


def fitted(places: Floats, width: float, height: float, apart: float) -> Floats:
    """Within a box, around its middle, with no two nodes closer than `apart` where there is room."""
    places = places - (places.max(axis=0) + places.min(axis=0)) / 2
    extent = np.maximum(np.ptp(places, axis=0), 1e-9)
    scales = np.array([width, height]) / extent
    # A long and narrow map is widened somewhat, to leave room for the labels.
    places = places * np.minimum(scales, scales.min() * 1.7) + 0.01 * _around(len(places))
    for _ in range(60):
        offsets, distances = places[:, None] - places[None], _distances(places)
        overlaps = np.maximum(apart - distances, 0) / np.maximum(distances, 1e-9)
        places = places + 0.3 * (offsets * overlaps[..., None]).sum(axis=1)
        places = np.clip(places, [-width / 2, -height / 2], [width / 2, height / 2])
    return places


def _around(count: int) -> Floats:
    angles = 2.4 * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _distances(places: Floats) -> Floats:
    return np.linalg.norm(places[:, None] - places[None], axis=-1)
