"""Finds the coordinates that the nodes of a graph carry."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from solvers.graphs.graph import Graph
from solvers.graphs.values import Attributes
from solvers.presentation.drawing.stress import Points

# In lower case. A third coordinate is dropped.
_PLANE_NAMES = (("x", "y"), ("pos_x", "pos_y"))
_GLOBE_NAMES = (("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))
_VECTOR_NAMES = ("pos", "position", "coords", "coordinates", "xy", "xyz")
# Larger values would overflow once they are squared.
_MAX_COORDINATE = 1e100


def points_of(graph: Graph) -> Points | None:
    """Return each node's point, with y pointing down as in SVG. Return None unless all nodes have one."""
    if not graph.ids:
        return np.empty((0, 2))
    spelling = {str(name).lower(): name for name in graph.node_attributes[0]}
    for x, y in _PLANE_NAMES + _GLOBE_NAMES:
        if x in spelling and y in spelling:
            points = _read(graph, partial(_from_two, spelling[x], spelling[y]))
            if points is not None and (x, y) in _GLOBE_NAMES:
                return _mercator(points)
            return points
    name = next((spelling[name] for name in _VECTOR_NAMES if name in spelling), None)
    return _read(graph, partial(_from_vector, name)) if name else None


def shared_frame(source: Graph, target: Graph) -> tuple[Points, Points] | None:
    """Return the points of both graphs, or None unless both have them.

    Graphs that lie wholly apart are moved onto each other, as each would otherwise fill only a corner.
    """
    old, new = points_of(source), points_of(target)
    if old is None or new is None or not are_spread(np.concatenate([old, new])):
        return None
    if len(old) > 1 and len(new) > 1 and np.any((old.max(0) < new.min(0)) | (new.max(0) < old.min(0))):
        new = new - new.mean(axis=0) + old.mean(axis=0)
    return old, new


def are_spread(points: Points) -> bool:
    """Return whether the points differ. Some writers put every node at the origin."""
    return len(points) > 1 and bool(np.ptp(points, axis=0).any())


def _read(graph: Graph, point_of: Callable[[Attributes], Any]) -> Points | None:
    try:
        points = np.array([point_of(attributes) for attributes in graph.node_attributes], np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    is_valid = points.shape == (len(graph.ids), 2) and np.all(np.abs(points) < _MAX_COORDINATE)
    return points * (1, -1) if is_valid else None


def _from_two(x: str, y: str, attributes: Attributes) -> Any:
    return attributes[x], attributes[y]


def _from_vector(name: str, attributes: Attributes) -> Any:
    """Return the first two numbers of an array, or of text such as DOT's `"1,2!"`."""
    value = attributes[name]
    numbers = value.strip("()[]! ").replace(",", " ").split() if isinstance(value, str) else value
    return list(numbers[:2]) if len(numbers) in (2, 3) else ()


def _mercator(degrees: Points) -> Points:
    """Project longitudes and latitudes so that shapes keep their angles."""
    # The projection has no poles.
    if np.abs(degrees[:, 1]).max() >= 90:
        return degrees
    return np.column_stack([degrees[:, 0], np.degrees(np.arcsinh(np.tan(np.radians(degrees[:, 1]))))])
