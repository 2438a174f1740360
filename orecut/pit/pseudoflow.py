"""Nested pits over periods, by Hochbaum's highest-label pseudoflow algorithm (2008).

A block schedule's relaxation needs hundreds of pits, on a graph of every block in every period. This never builds
that graph. With one period, it gives the ultimate pit of a large model.
"""

import numpy as np
from numba import njit

from orecut.model.arrays import Floats, Ints, Mask

_NONE = -1
# A vertex's place in its tree. Roots of one label wait in a queue, linked by `_NEXT` as siblings are.
_PARENT, _CHILD, _NEXT, _PREVIOUS, _SCAN, _ARC, _IS_TAIL = range(7)


@njit(cache=True)
def _attach(tree: Ints, child: int, parent: int) -> None:
    first = tree[parent, _CHILD]
    tree[child, _PARENT], tree[child, _NEXT], tree[child, _PREVIOUS] = parent, first, _NONE
    tree[parent, _CHILD] = child
    if first != _NONE:
        tree[first, _PREVIOUS] = child


@njit(cache=True)
def _detach(tree: Ints, child: int) -> None:
    before, after = tree[child, _PREVIOUS], tree[child, _NEXT]
    if before == _NONE:
        tree[tree[child, _PARENT], _CHILD] = after
    else:
        tree[before, _NEXT] = after
    if after != _NONE:
        tree[after, _PREVIOUS] = before
    tree[child, _PARENT] = _NONE


@njit(cache=True)
def _enqueue(tree: Ints, queues: Ints, root: int, level: int) -> None:
    tree[root, _NEXT] = _NONE
    if queues[level, 0] == _NONE:
        queues[level, 0] = root
    else:
        tree[queues[level, 1], _NEXT] = root
    queues[level, 1] = root


def best_closure(gain: Floats, free: Mask, start: Ints, above: Ints) -> Mask:
    """The smallest set of `free` vertices, by period and node, of greatest total gain.

    A vertex needs the free vertices of the nodes above it in its period, and its own node's in the next period.
    """
    size, chosen = gain.size, np.zeros(gain.size, bool)
    label = np.where(free, gain > 0, _NONE).astype(np.int32).ravel()
    tree, queues = np.full((size, 7), _NONE, np.int32), np.full((size + 3, 2), _NONE, np.int32)
    # Arrays are made here, as making them in the compiled function doubles the time to compile it.
    _pseudoflow(start, above, gain.flatten(), np.zeros(size), label, np.zeros(size + 3, np.int32), tree, queues, chosen)
    return chosen.reshape(gain.shape)


@njit(cache=True, nogil=True)
def _pseudoflow(
    start: Ints,
    above: Ints,
    excess: Floats,
    flow: Floats,
    label: Ints,
    count: Ints,
    tree: Ints,
    queues: Ints,
    chosen: Mask,
) -> None:
    nodes, size = len(start) - 1, len(excess)
    for vertex in range(size):
        if label[vertex] == _NONE:
            continue
        tree[vertex, _ARC] = 0
        count[label[vertex]] += 1
        if excess[vertex] > 0:
            _enqueue(tree, queues, vertex, 1)

    level = 1
    while True:
        while level >= 0 and queues[level, 0] == _NONE:
            level -= 1
        if level < 0:
            return
        root = queues[level, 0]
        queues[level, 0] = tree[root, _NEXT]
        # With no vertex one label down, this tree can reach nothing that is unpaid for: it is in the pit.
        is_paid = level > 0 and count[level - 1] == 0

        # Walk the top of the tree for an arc to a lower label, raising each vertex that has none.
        vertex, weak = root, _NONE
        tree[root, _SCAN] = tree[root, _CHILD]
        while vertex != _NONE:
            if level > 0 and not is_paid:
                node = vertex % nodes
                arc, arcs = tree[vertex, _ARC], start[node + 1] - start[node]
                while arc <= arcs:
                    head = vertex - node + above[start[node] + arc] if arc < arcs else vertex + nodes
                    if head < size and label[head] == level - 1:
                        weak = head
                        break
                    arc += 1
                tree[vertex, _ARC] = arc
                if weak != _NONE:
                    break
            child = tree[vertex, _SCAN]
            while child != _NONE and not is_paid and label[child] != level:
                child = tree[child, _NEXT]
            if child != _NONE:
                tree[vertex, _SCAN], tree[child, _SCAN] = tree[child, _NEXT], tree[child, _CHILD]
                vertex = child
                continue
            count[label[vertex]] -= 1
            if is_paid:
                label[vertex], chosen[vertex] = _NONE, True
            else:
                label[vertex], tree[vertex, _ARC] = level + 1, 0
                count[level + 1] += 1
            vertex = tree[vertex, _PARENT]
        if weak == _NONE:
            if not is_paid:
                level += 1
                _enqueue(tree, queues, root, level)
            continue

        # Hang the tree from the weak vertex, turning round the path to its old root.
        parent, carried, is_tail = weak, 0.0, 1
        while vertex != _NONE:
            old_parent, old_flow, was_tail = tree[vertex, _PARENT], flow[vertex], tree[vertex, _IS_TAIL]
            if old_parent != _NONE:
                _detach(tree, vertex)
            _attach(tree, vertex, parent)
            flow[vertex], tree[vertex, _IS_TAIL] = carried, is_tail
            parent, vertex, carried, is_tail = vertex, old_parent, old_flow, 1 - was_tail

        # Push the excess to the new root. Against an arc, only its flow can go back, and the tree splits there.
        vertex, was_strong = root, True
        while excess[vertex] > 0 and tree[vertex, _PARENT] != _NONE:
            parent, pushed = tree[vertex, _PARENT], excess[vertex]
            if tree[vertex, _IS_TAIL]:
                flow[vertex] += pushed
            elif flow[vertex] >= pushed:
                flow[vertex] -= pushed
            else:
                pushed = flow[vertex]
                _detach(tree, vertex)
                _enqueue(tree, queues, vertex, label[vertex])
                level = max(level, label[vertex])
            was_strong = excess[parent] > 0
            excess[vertex] -= pushed
            excess[parent] += pushed
            vertex = parent
        if excess[vertex] > 0 and not was_strong:
            _enqueue(tree, queues, vertex, label[vertex])
