"""What a policy sees, and what it may bring along."""

from collections.abc import Callable
from typing import Any, NamedTuple

from twoechelon.system import IntArray


class State(NamedTuple):
    """What a policy sees when it is called. It returns its order from the supplier and its shipments.

    Attributes
    ----------
    time : float
        The time since the start of the run.
    warehouse_stock, warehouse_on_order : int
        The units on hand at the warehouse, and on their way from the supplier.
    stocks : ndarray of int
        Each store's units on hand. Where customers wait it is the net stock, which is below zero while they do.
    in_transit : ndarray of int
        The units on their way to each store.
    random_order : ndarray of int
        The stores' numbers, from 0, shuffled anew at each review. It breaks ties fairly, and follows the seed.
    parameters, memory : object
        Those of the `Policy`, or None for a bare function.
    """

    time: float
    warehouse_stock: int
    warehouse_on_order: int
    stocks: IntArray
    in_transit: IntArray
    random_order: IntArray
    parameters: Any = None
    memory: Any = None


class Policy(NamedTuple):
    """A policy's function, with its parameters and its memory.

    Attributes
    ----------
    function : callable
        Takes a `State`, and returns the order from the supplier and a shipment for each store, in whole units.
        It is plain Python, or compiled with `numba.njit`.
    parameters : object, optional
        What the function finds as `state.parameters`. Under Numba: a number, an array, or a tuple of those.
        New values of the same types need no new compilation.
    memory : object, optional
        What it finds as `state.memory` and may change in place, such as an array. Each run gets its own copy.
    """

    function: Callable[[State], tuple[Any, Any]]
    parameters: Any = None
    memory: Any = None
