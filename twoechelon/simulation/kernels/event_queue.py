"""Which retailer acts next: a tournament tree with the earliest at index 1.

An entry is a time whose last bits give way to the retailer's number. Positive floats sort as their bits do, so
one integer minimum per level, with no branch, carries both up the tree.
"""

import numpy as np

from twoechelon.simulation.kernels.compiling import Array, inlined, ring_size

_NEVER = np.iinfo(np.int64).max


def unstarted(retailers: int) -> Array:
    return np.full(2 * ring_size(retailers - 1), _NEVER)


@inlined
def is_unstarted(tree: Array) -> bool:
    return tree[1] == _NEVER


@inlined
def earliest(tree: Array) -> int:
    return tree[1] & (len(tree) // 2 - 1)


@inlined
def schedule(tree: Array, stores: Array, retailer: int, time: float) -> None:
    stores[np.uint64(retailer)].next_step = time
    leaves = len(tree) // 2
    entry = (np.float64(time).view(np.int64) & -leaves) | retailer
    node = np.uint64(leaves + retailer)
    tree[node] = entry
    while node > 1:
        entry = min(entry, tree[node ^ np.uint64(1)])
        node >>= np.uint64(1)
        tree[node] = entry
