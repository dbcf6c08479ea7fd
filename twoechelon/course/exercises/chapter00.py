"""Answers to the exercises of chapter 0."""

from twoechelon import evaluate, experiments
from twoechelon.course.exercises import Answer


def exercise_1(problem: int) -> Answer:
    lost = evaluate(experiments.problem(problem), experiments.published_points(problem)).lost_sales
    slip = (lost, "That is the number for one unit of time.")
    return Answer(365 * lost, hint="The result has an attribute `lost_sales`, per unit time.", slips=[slip])
