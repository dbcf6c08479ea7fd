"""Answers to the exercises of chapter 4."""

from twoechelon.course.exercises import Answer
from twoechelon.formulas import cycle_rate, lost_sales_per_cycle


def exercise_1(retailers: int, demand_rate: float, batch_size: int, lead_time: float) -> Answer:
    each = float(cycle_rate(demand_rate, batch_size, lost_sales_per_cycle(0, demand_rate * lead_time)))
    slips = [
        (retailers * demand_rate / batch_size, "That would be the rate if no sale were lost."),
        (each, "That is one retailer's rate."),
        (retailers * each * batch_size, "That is in units. The warehouse counts in batches."),
    ]
    return Answer(retailers * each, hint="For how long in each cycle is the shelf empty?", slips=slips)


def exercise_2(retailers: int, lead_time: float, cycle: float) -> Answer:
    chance = lead_time / cycle
    slip = (retailers * chance, "That is the Poisson process's answer. Can every retailer order so soon?")
    hint = "Which retailers can order within L, and what is the probability that one of them does?"
    return Answer((retailers - retailers // 2) * chance, hint=hint, slips=[slip])


def exercise_3(batch_size: int) -> Answer:
    slips = [
        (1.0, "That is the ratio for customers. Dividing a count by Q divides its variance by Q²."),
        (batch_size**-0.5, "That is the gaps' coefficient of variation."),
        (batch_size**-2.0, "The mean is divided by Q as well."),
    ]
    hint = "In a long window the orders are nearly the customers divided by Q, and the customers are Poisson."
    return Answer(1 / batch_size, hint=hint, slips=slips)
