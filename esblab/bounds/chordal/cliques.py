"""A chordal extension of a graph, by eliminating the vertex with the fewest neighbours again and again."""

import heapq
from collections import defaultdict
from collections.abc import Container, Iterable

Elimination = dict[int, list[int]]  # in the order of elimination: each vertex's neighbours at that time


def eliminate(edges: Iterable[tuple[int, int]], largest_clique: int) -> Elimination | None:
    """None if a clique would have more vertices than that."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for one, other in edges:
        neighbours[one].add(other)
        neighbours[other].add(one)
    queue, order = sorted((len(around), vertex) for vertex, around in neighbours.items()), {}
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex in order or degree != len(around := neighbours[vertex]):
            continue
        if degree >= largest_clique:
            return None
        order[vertex] = sorted(around)
        for other in around:
            neighbours[other] |= around
            neighbours[other] -= {vertex, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return order


def maximal_cliques(order: Elimination) -> list[list[int]]:
    """A vertex and its neighbours form a clique. It is not maximal if an earlier vertex has just those."""
    covered = {tuple(around) for around in order.values()}
    cliques = (sorted((vertex, *around)) for vertex, around in order.items())
    return [clique for clique in cliques if tuple(clique) not in covered]


def filled_edges(order: Elimination, known: Container[tuple[int, int]]) -> list[tuple[int, int]]:
    """Those that the extension has added, each with its lower vertex first."""
    edges = ((min(vertex, other), max(vertex, other)) for vertex, around in order.items() for other in around)
    return [edge for edge in edges if edge not in known]
