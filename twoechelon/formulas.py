"""The single-location formulas, equations 1 to 7. Arrays in, arrays out."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, ndtr

from twoechelon.system import FloatArray


def _floats(*values: ArrayLike) -> list[FloatArray]:
    return [np.asarray(value, dtype=float) for value in values]


def normal_loss(x: ArrayLike) -> FloatArray:
    """The standard normal loss function: the mean excess of a standard normal variable over x.

    G(x) = φ(x) − x (1 − Φ(x))

    Parameters
    ----------
    x : array_like
        A level, in standard deviations above the mean.

    Returns
    -------
    ndarray
        G(x), in standard deviations.

    Examples
    --------
    >>> float(normal_loss(0).round(4))
    0.3989
    """
    (x,) = _floats(x)
    return np.maximum(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) - x * ndtr(-x), 0)


def normal_second_loss(x: ArrayLike) -> FloatArray:
    """The second-order normal loss function, the integral of G from x on: equations 2 and 15.

    H(x) = ½ [(x² + 1)(1 − Φ(x)) − x φ(x)]

    Parameters
    ----------
    x : array_like
        A level, in standard deviations above the mean.

    Returns
    -------
    ndarray
        H(x).

    Examples
    --------
    >>> float(normal_second_loss(0).round(4))
    0.25
    """
    (x,) = _floats(x)
    return np.maximum(ndtr(-x) - x * normal_loss(x), 0) / 2


def mean_backorders(
    reorder_point: ArrayLike, batch_size: ArrayLike, lead_time_demand: ArrayLike, deviation: ArrayLike
) -> FloatArray:
    """Mean backorders of an (R, Q) policy with normal lead-time demand: equations 1 and 14.

    B(Q, R) = (σ² / Q) [H((R − μ) / σ) − H((R + Q − μ) / σ)]

    Parameters
    ----------
    reorder_point : array_like
        R, in units.
    batch_size : array_like
        Q, in units.
    lead_time_demand : array_like
        μ, the mean of the normal demand in one lead time, in units.
    deviation : array_like
        σ, the standard deviation of that demand, in units. It may be 0.

    Returns
    -------
    ndarray
        B, in units.

    Examples
    --------
    >>> float(mean_backorders(10, 20, 10, 4).round(4))
    0.2
    """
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
    """Mean stock on hand of an (R, Q) policy with backorders: equations 3 and 12.

    D(Q, R) = Q/2 + R − μ + B(Q, R)

    It is found as the backorders of the mirrored system, which keeps its digits where the stock is near zero.

    Parameters
    ----------
    reorder_point : array_like
        R, in units.
    batch_size : array_like
        Q, in units.
    lead_time_demand : array_like
        μ, the mean of the normal demand in one lead time, in units.
    deviation : array_like
        σ, the standard deviation of that demand, in units. It may be 0.

    Returns
    -------
    ndarray
        D, in units.

    Examples
    --------
    >>> float(mean_stock_with_backorders(10, 20, 10, 4).round(4))
    10.2
    """
    point, batch, mean = _floats(reorder_point, batch_size, lead_time_demand)
    return mean_backorders(-point - batch, batch, -mean, deviation)


def poisson_tail(count: ArrayLike, mean: ArrayLike) -> FloatArray:
    """The probability that a Poisson variable with mean m is x or more.

    P(x; m) = Σ exp(−m) m^k / k!, over k = x, x + 1, …

    Parameters
    ----------
    count : array_like
        x, a whole number.
    mean : array_like
        m, the mean.

    Returns
    -------
    ndarray
        P(x; m), which is 1 for x ≤ 0.

    Examples
    --------
    >>> float(poisson_tail(1, 1).round(4))
    0.6321
    """
    count, mean = _floats(count, mean)
    return np.where(count > 0, gammainc(count, mean), 1.0)


def lost_sales_per_cycle(reorder_point: ArrayLike, lead_time_demand: ArrayLike) -> FloatArray:
    """Mean demand that arrives after the shelf is empty: λT̂ in equations 6, 17 and 21.

    n(R, m) = m P(R; m) − R P(R + 1; m)

    This is the Poisson loss function. It gives a cycle's lost sales if R < Q, so that one order at most is open.

    Parameters
    ----------
    reorder_point : array_like
        R, in units.
    lead_time_demand : array_like
        m = λL, the mean of the Poisson demand in one lead time, in units.

    Returns
    -------
    ndarray
        n, in units per order cycle.

    Examples
    --------
    >>> float(lost_sales_per_cycle(3, 1).round(4))
    0.0233
    """
    point, mean = _floats(reorder_point, lead_time_demand)
    return np.maximum(mean * poisson_tail(point, mean) - point * poisson_tail(point + 1, mean), 0)


def cycle_rate(demand_rate: ArrayLike, batch_size: ArrayLike, lost_per_cycle: ArrayLike) -> FloatArray:
    """The rate at which a retailer with lost sales orders: equation 7, and each term of 9 and 13.

    1/T = λ / (Q + n)

    Parameters
    ----------
    demand_rate : array_like
        λ, in units per unit time.
    batch_size : array_like
        Q, in units.
    lost_per_cycle : array_like
        n, the units lost in one order cycle: see `lost_sales_per_cycle`.

    Returns
    -------
    ndarray
        1/T, in orders per unit time.

    Examples
    --------
    >>> float(cycle_rate(1, 8, 2).round(4))
    0.1
    """
    rate, batch, lost = _floats(demand_rate, batch_size, lost_per_cycle)
    return rate / (batch + lost)


def lost_sales_rate(demand_rate: ArrayLike, batch_size: ArrayLike, lost_per_cycle: ArrayLike) -> FloatArray:
    """The rate at which a retailer loses sales: equations 4 and 19.

    E = λ n / (Q + n)

    Parameters
    ----------
    demand_rate : array_like
        λ, in units per unit time.
    batch_size : array_like
        Q, in units.
    lost_per_cycle : array_like
        n, the units lost in one order cycle: see `lost_sales_per_cycle`.

    Returns
    -------
    ndarray
        E, in units per unit time. The fill rate is 1 − E/λ.

    Examples
    --------
    >>> float(lost_sales_rate(1, 8, 2).round(4))
    0.2
    """
    return cycle_rate(demand_rate, batch_size, lost_per_cycle) * np.asarray(lost_per_cycle)


def mean_stock(
    reorder_point: ArrayLike, batch_size: ArrayLike, lead_time_demand: ArrayLike, lost_per_cycle: ArrayLike
) -> FloatArray:
    """Mean stock on hand of an (R, Q) policy with lost sales and R < Q: equations 5 and 20.

    D = Q [(Q + 1)/2 + R − m + n] / (Q + n)

    Parameters
    ----------
    reorder_point : array_like
        R, in units.
    batch_size : array_like
        Q, in units.
    lead_time_demand : array_like
        m = λL, the mean of the Poisson demand in one lead time, in units.
    lost_per_cycle : array_like
        n, the units lost in one order cycle: see `lost_sales_per_cycle`.

    Returns
    -------
    ndarray
        D, in units.

    Examples
    --------
    >>> float(mean_stock(3, 8, 1, lost_sales_per_cycle(3, 1)).round(4))
    6.5044
    """
    point, batch, mean, lost = _floats(reorder_point, batch_size, lead_time_demand, lost_per_cycle)
    return batch * ((batch + 1) / 2 + np.maximum(point - mean + lost, 0)) / (batch + lost)
