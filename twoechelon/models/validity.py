"""When a model's answer deserves a warning.

Every model is exact if no order waits, so the signs of trouble are measures of how much the waits matter. The
thresholds come from comparing models and simulations on random systems. They never change a number.
"""

from twoechelon.models import poisson
from twoechelon.models.grouped_system import GroupedSystem, Solution, Waits
from twoechelon.system import IntArray

_ADVICE = "Check it with simulate."


def doubts(
    model: str, network: GroupedSystem, supply_point: int, points: IntArray, solution: Solution
) -> tuple[str, ...]:
    if not solution.converged:
        return (f"The {model} model did not converge, and its answer may be far off. {_ADVICE}",)
    if model != "paper" and (supply_point, network.supply_batches) == (-1, 1):
        return ()  # every order waits just L_o, and the model is exact
    cost = network.quantities(points, solution)["total_cost"]
    if model in ("paper", "poisson"):  # a constant wait hides what waiting costs
        solution = poisson.solve(network, supply_point, points, precision=1e-3)
    values, prompt = network.quantities(points, solution), Waits.constant(0)
    ideal = network.quantities(points, Solution(prompt, network.order_rates(points, prompt), 0.0))
    retailers, scale = len(network.group), values["total_cost"] or 1
    waiting = values["mean_wait"] * values["order_rate"] / retailers  # the share of a retailer's time
    harm = (values["lost_sale_cost"] - ideal["lost_sale_cost"]) / scale
    cycles = min(values["order_rate"] / retailers * network.supply_time, 1)  # of one retailer, within L_o

    if model != "renewal":
        gap = abs(values["total_cost"] - cost) / scale
        if gap + (harm + waiting / 2) * (cycles + 1 / retailers) * 0.75 < (
            0.045 if model == "poisson_wait" else 0.08
        ):
            return ()
        return (
            f"Waits at the warehouse matter much here, and the {model} model treats them roughly: its cost may be "
            "off by 5% or far more. Use model='renewal', or simulate.",
        )
    if supply_point < -1 and (harm + waiting) * (-1 - supply_point) / retailers > 0.03:
        return (
            "With the warehouse reorder point below minus one batch, retailers wait for each other and fall into "
            f"step. The renewal model is then often off by 1%, and among few retailers by 10% or more. {_ADVICE}",
        )
    if (waiting + harm / 4) * cycles / retailers > 0.01 or (
        ideal["fill_rate"] - values["fill_rate"]
    ) * cycles > 0.02:
        return (
            "The retailers are few or wait long, so one wait depends on the last. The renewal model ignores that, "
            f"and may be off by 1% or more. {_ADVICE}",
        )
    return ()
