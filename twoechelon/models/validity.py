"""When a model's answer deserves a warning.

Every model is exact if no order waits, so the signs of trouble are measures of how much the waits matter. The
thresholds come from comparing models and simulations on random systems. They never change a number.
"""

from twoechelon.models import poisson
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.notes import Note
from twoechelon.system import IntArray

_IN_STEP = Note.warning(
    "model_retailers_in_step",
    "With the warehouse reorder point below minus one batch, retailers wait for each other and fall into step. "
    "The renewal model is then often off by 1%, and among few retailers by 10% or more. Check it with simulate.",
)
_DEPENDENT_WAITS = Note.warning(
    "model_dependent_waits",
    "The retailers are few or wait long, so one wait depends on the last. The renewal model ignores that, "
    "and may be off by 1% or more. Check it with simulate.",
)


def validity_warnings(
    model: str, groups: GroupedSystem, supply_point: int, points: IntArray, solution: ModelSolution
) -> tuple[Note, ...]:
    """A warning, or none, on a model's solution for r = `supply_point` and each group's R."""
    if not solution.converged:
        text = f"The {model} model did not converge, and its answer may be far off. Check it with simulate."
        return (Note.warning("model_not_converged", text),)
    if model != "paper" and (supply_point, groups.batch_ratio) == (-1, 1):
        return ()  # every order waits just L_o, and the model is exact
    cost = groups.quantities(points, solution)["total_cost"]
    if model in ("paper", "poisson"):  # a constant wait hides what waiting costs
        solution = poisson.solve(groups, supply_point, points, precision=1e-3)
    values, prompt = groups.quantities(points, solution), GroupWaits.constant(0)
    ideal = groups.quantities(points, ModelSolution(prompt, groups.order_rates(points, prompt), 0.0))
    retailers, scale = len(groups.group), values["total_cost"] or 1
    waiting = values["mean_wait"] * values["order_rate"] / retailers  # the share of a retailer's time
    extra_loss = (values["lost_sale_cost"] - ideal["lost_sale_cost"]) / scale
    cycles = min(values["order_rate"] / retailers * groups.supply_time, 1)  # of one retailer, within L_o

    if model != "renewal":
        gap = abs(values["total_cost"] - cost) / scale
        risk = gap + (extra_loss + waiting / 2) * (cycles + 1 / retailers) * 0.75
        if risk < (0.045 if model == "poisson_wait" else 0.08):
            return ()
        text = (
            f"Waits at the warehouse matter much here, and the {model} model treats them roughly: its cost may be "
            "off by 5% or far more. Use model='renewal', or simulate."
        )
        return (Note.warning("model_rough_waits", text),)
    if supply_point < -1 and (extra_loss + waiting) * (-1 - supply_point) / retailers > 0.03:
        return (_IN_STEP,)
    service_lost = ideal["fill_rate"] - values["fill_rate"]
    if (waiting + extra_loss / 4) * cycles / retailers > 0.01 or service_lost * cycles > 0.02:
        return (_DEPENDENT_WAITS,)
    return ()
