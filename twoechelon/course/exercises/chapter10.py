"""Answers to the exercises of chapter 10."""

from scipy.integrate import quad

from twoechelon import ReorderPoints, System, evaluate
from twoechelon.course.exercises import Answer
from twoechelon.formulas import poisson_tail
from twoechelon.models import cost_surface


def exercise_1(demand_rate: float) -> Answer:
    slowest, _ = quad(lambda time: 1 - poisson_tail(1, demand_rate * time) ** 3, 0, 50 / demand_rate)
    slips = [
        (1 / (1.5 + 4.5 * demand_rate), "That is the models' figure, from equation 10.2."),
        (1 / (1 + 3 * demand_rate), "Each retailer also waits for the slower ones to sell out."),
    ]
    hint = "How long until the first of three units is sold? And from then until the first of the other two?"
    return Answer(1 / (demand_rate * (3 + slowest)), hint=hint, slips=slips)


def exercise_2(system: System, points: ReorderPoints) -> Answer:
    paper, renewal = (evaluate(system, points, model).lost_sales for model in ("paper", "renewal"))
    slips = [
        (1 - paper / renewal, "Keep the sign: below zero means that the paper's figure is too low."),
        (renewal / paper - 1, "The renewal model is the yardstick, so divide by its figure."),
    ]
    return Answer(
        paper / renewal - 1, hint="Call evaluate with each model, and compare lost_sales.", slips=slips
    )


def exercise_4(system: System) -> Answer:
    batch = system.warehouse_step
    grid = system, range(-len(system.retailers) * batch, 12 * batch, batch), range(batch)
    paper, poisson = cost_surface(*grid, "paper"), cost_surface(*grid, "poisson_wait")
    slip = (paper.min() + poisson.min()) / 2, "Take the mean at the same reorder points, and then search."
    hint = "Call optimize(slow_system, model=my_model), and read its performance.total_cost."
    return Answer((paper + poisson).min() / 2, hint=hint, tolerance=0.002, slips=[slip])
