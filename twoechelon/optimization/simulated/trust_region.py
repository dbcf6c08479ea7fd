"""Where a response surface is believed, and the terms that it is made of."""

import numpy as np

from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.system import FloatArray, IntArray, lowest_warehouse_points

# As shares: of the distance over which the waits change, and of a standard deviation of lead-time demand
FIRST_WAREHOUSE_SPREAD, FIRST_SPREAD = 0.45, 0.3
LEAST_SPREAD, LEAST_RADIUS = 0.6, 3  # in whole steps
RADIUS, EDGE = 2.5, 2  # in spreads
WIDEN, NARROW = 1.5, 0.75  # a location's spread, if the best policy lies at the edge and if it does not
MOST_EFFECT = 0.03  # on the cost, of one spread. Beyond it, the spread narrows by up to half
KNOTS = np.arange(-3, 3)  # in spreads: where an effect may bend


def first_spread(model: NormalApproximation, start: RQPolicy, gains: FloatArray) -> FloatArray:
    """The spread for R_o and each R, before any run. It is wider where `gains` say that a unit of R does little."""
    deviations = model.lead_time_demand(start.vector[:1]).deviations[0]
    return np.append(FIRST_WAREHOUSE_SPREAD * model.wait_scale, FIRST_SPREAD * deviations * np.sqrt(gains))


class TrustRegion:
    """A box around a policy that leans along the ridge. Its arrays are like a policy's `vector`: R_o comes first.

    Attributes
    ----------
    steps : array of float
        The least changes that are worth a thought.
    spread, radii : array of float
        The standard deviation of the policies that run, and how far the best policy is sought.
    strides : array of float
        The spread rounded up to whole steps: the unit of the regression's terms.
    ridge_slopes : array of float
        The change in each R that makes up for one more unit of R_o.
    """

    def __init__(self, model: NormalApproximation, centre: RQPolicy, spread: FloatArray) -> None:
        self.model, self.centre, self.counts = model, centre.vector, np.append(1, model.goals.counts)
        self.limits = [model.limits[0], *model.goals.lowest], [model.limits[1], *model.goals.highest]
        self.steps = np.append(model.unit, np.ones(len(centre.points)))
        self.spread = np.maximum(spread, LEAST_SPREAD * self.steps)
        self.radii = np.maximum(RADIUS * self.spread, LEAST_RADIUS * self.steps)
        self.strides = self.steps * np.ceil(self.spread / self.steps)
        ends = np.clip(centre.warehouse + np.array([-1, 1]) * int(self.strides[0]), *model.limits)
        below, above = model.guess(ends).points
        self.ridge_slopes = np.append(0, above - below) / max(np.ptp(ends), 1)

    def offsets(self, vectors: np.ndarray) -> FloatArray:
        """How far these rows lie from the centre in R_o, and from the ridge in each R."""
        gaps = vectors - self.centre
        return gaps - gaps[:, :1] * self.ridge_slopes

    def vectors(self, offsets: FloatArray) -> IntArray:
        """The inverse of `offsets`, in whole steps and within the limits. A deadlock becomes the centre."""
        system, unit = self.model.goals.system, self.model.unit
        along = unit * ((self.centre[0] + offsets[:, :1]) / unit).round() - self.centre[0]
        moves = np.hstack([along, (offsets + along * self.ridge_slopes)[:, 1:].round()])
        vectors = np.clip(self.centre + moves, *self.limits).astype(np.int64)
        lowest = lowest_warehouse_points(system, vectors[:, 1:][:, system.kinds])
        vectors[vectors[:, 0] < lowest] = self.centre
        return vectors

    def holds(self, policy: RQPolicy) -> bool:
        """Whether a policy lies in the region."""
        return bool((abs(self.offsets(policy.vector[None])) <= self.radii).all())

    def nearness(self, vectors: np.ndarray) -> FloatArray:
        """How much a run of each counts in the fit: 1 at the centre, and little outside the region."""
        return (1 + ((self.offsets(vectors) / (RADIUS * self.spread)) ** 2).mean(1)) ** -3.0

    def terms(self, vectors: np.ndarray) -> list[FloatArray]:
        """The regression's columns, in groups: a constant, the offsets, their products, and ramps.

        Whole batches put steps in the surface: where a reorder point passes a multiple of a batch, and where all
        stock together does. So each of these has a group of ramps.
        """
        x, gaps = self.offsets(vectors) / self.strides, vectors - self.centre
        first, second = np.triu_indices(len(self.centre))
        total = gaps @ self.counts / np.ceil(np.linalg.norm(self.spread * self.counts) / 2)
        ramps = np.clip(np.vstack([(gaps / self.strides).T, total])[..., None] - KNOTS, 0, 1) - (KNOTS < 0)
        return [np.ones((len(x), 1)), x, x[:, first] * x[:, second], *ramps]

    def next_spread(self, best: RQPolicy, slopes: FloatArray) -> FloatArray:
        """The spread around this region's `best` policy. `slopes` are those of the cost's logarithm, as fitted."""
        is_at_edge = abs(self.offsets(best.vector[None])[0]) > EDGE * np.maximum(
            self.spread, 0.8 * self.steps
        )
        effects = abs(slopes) * self.spread / self.strides + 1e-9
        return self.spread * np.clip(MOST_EFFECT / effects, 0.5, np.where(is_at_edge, WIDEN, NARROW))
