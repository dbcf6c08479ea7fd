"""The single-location formulas, equations 1 to 7. Arrays in, arrays out."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, ndtr

from twoechelon.system import FloatArray


def _floats(*values: ArrayLike) -> list[FloatArray]:
    return [np.asarray(value, dtype=float) for value in values]


def normal_loss(x: ArrayLike) -> FloatArray:
    """G(x) = φ(x) − x (1 − Φ(x)): the mean excess of a standard normal variable over x."""
    (x,) = _floats(x)
    return np.maximum(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) - x * ndtr(-x), 0)


def normal_second_loss(x: ArrayLike) -> FloatArray:
    """H(x) = ½[(x² + 1)(1 − Φ(x)) − x φ(x)], the integral of G from x on: equations 2 and 15."""
    (x,) = _floats(x)
    return np.maximum(ndtr(-x) - x * normal_loss(x), 0) / 2


def mean_backorders(
    reorder_point: ArrayLike, batch_size: ArrayLike, lead_time_demand: ArrayLike, deviation: ArrayLike
) -> FloatArray:
    """B(Q, R) of equations 1 and 14, for normal lead-time demand with mean μ and standard deviation σ."""
    point, batch, mean, sigma = _floats(reorder_point, batch_size, lead_time_demand, deviation)
    net_stock = point + batch / 2 - mean

    def second_loss(level: FloatArray) -> FloatArray:
        """σ² H(level / σ), and its limit for σ = 0."""
        noisy = sigma > 1e-100
        limit = np.minimum(level, 0) ** 2 / 2
        return np.where(noisy, sigma**2 * normal_second_loss(level / np.where(noisy, sigma, 1)), limit)

    # Stock and backorders mirror each other. Equation 1 keeps its digits only for the smaller of the two.
    smaller = (second_loss(abs(net_stock) - batch / 2) - second_loss(abs(net_stock) + batch / 2)) / batch
    return np.maximum(smaller, 0) + np.maximum(-net_stock, 0)


def mean_stock_with_backorders(
    reorder_point: ArrayLike, batch_size: ArrayLike, lead_time_demand: ArrayLike, deviation: ArrayLike
) -> FloatArray:
    """D(Q, R) = Q/2 + R − μ + B of equations 3 and 12, found as the backorders of the mirrored system."""
    point, batch, mean = _floats(reorder_point, batch_size, lead_time_demand)
    return mean_backorders(-point - batch, batch, -mean, deviation)


def poisson_tail(count: ArrayLike, mean: ArrayLike) -> FloatArray:
    """P(x; m): the probability that a Poisson variable with mean m is x or more."""
    count, mean = _floats(count, mean)
    return np.where(count > 0, gammainc(count, mean), 1.0)


def lost_sales_per_cycle(reorder_point: ArrayLike, lead_time_demand: ArrayLike) -> FloatArray:
    """n(R, m) = m P(R; m) − R P(R + 1; m): mean demand that finds the shelf empty, λT̂ in 6, 17 and 21."""
    point, mean = _floats(reorder_point, lead_time_demand)
    return np.maximum(mean * poisson_tail(point, mean) - point * poisson_tail(point + 1, mean), 0)


def cycle_rate(demand_rate: ArrayLike, batch_size: ArrayLike, lost_per_cycle: ArrayLike) -> FloatArray:
    """Orders per unit time, 1/T = λ / (Q + n): equation 7, and each term of 9 and 13."""
    rate, batch, lost = _floats(demand_rate, batch_size, lost_per_cycle)
    return rate / (batch + lost)


def lost_sales_rate(demand_rate: ArrayLike, batch_size: ArrayLike, lost_per_cycle: ArrayLike) -> FloatArray:
    """Units lost per unit time, E = λ n / (Q + n): equations 4 and 19."""
    return cycle_rate(demand_rate, batch_size, lost_per_cycle) * np.asarray(lost_per_cycle)


def mean_stock(
    reorder_point: ArrayLike, batch_size: ArrayLike, lead_time_demand: ArrayLike, lost_per_cycle: ArrayLike
) -> FloatArray:
    """Stock on hand under lost sales, D = Q [(Q + 1)/2 + R − m + n] / (Q + n): equations 5 and 20."""
    point, batch, mean, lost = _floats(reorder_point, batch_size, lead_time_demand, lost_per_cycle)
    return batch * ((batch + 1) / 2 + np.maximum(point - mean + lost, 0)) / (batch + lost)
