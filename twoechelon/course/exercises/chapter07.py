"""Answers to the exercises of chapter 7."""

from itertools import count

from twoechelon import System, optimize
from twoechelon.course.exercises import Answer
from twoechelon.optimization.analytic import cost_floor

IN_BATCHES = "That may be the answer in batches. Give it in units."


def exercise_1(system: System, known_cost: float) -> Answer:
    batch = system.retailers[0].batch_size
    points = count(system.lowest_warehouse_point(), batch)
    stop = next(point for point in points if cost_floor(system, point) >= known_cost)
    slips = [(stop // batch, IN_BATCHES), (stop - batch, "There the bound is still too low: round up.")]
    return Answer(stop, hint="Set the lower bound equal to the known cost, and solve for R_o.", slips=slips)


def exercise_2(system: System, holding_cost: float) -> Answer:
    point = optimize(system.with_warehouse(holding_cost=holding_cost), model="paper").reorder_points.warehouse
    slips = [(point // system.retailers[0].batch_size, IN_BATCHES)]
    return Answer(point, hint='Call `optimize` on the changed system, with `model="paper"`.', slips=slips)
