"""Running sums along the last axis, which is time."""

import numpy as np

from twoechelon.system import FloatArray

_SAFE_HALVINGS = 500  # a float can be doubled this often


def fading_sums(values: FloatArray, half_life: float) -> FloatArray:
    """At each period, the sum of it and all before it, with weights that halve every `half_life` periods."""
    sums, carried = np.empty(values.shape), 0.0
    block = max(1, int(_SAFE_HALVINGS * half_life))
    for start in range(0, values.shape[-1], block):
        part = values[..., start : start + block]
        growth = 2 ** (np.arange(1, part.shape[-1] + 1) / half_life)
        sums[..., start : start + block] = part = (carried + (part * growth).cumsum(axis=-1)) / growth
        carried = part[..., -1:]
    return sums


def sums_around(values: FloatArray, half_life: float) -> FloatArray:
    """At each period, the sum of all periods, with weights that halve every `half_life` periods away from it."""
    return fading_sums(values, half_life) + fading_sums(values[..., ::-1], half_life)[..., ::-1] - values


def window_sums(values: FloatArray, width: int) -> FloatArray:
    """The sum of every `width` periods in a row, at the index of the first."""
    totals = np.concatenate([np.zeros((*values.shape[:-1], 1)), values.cumsum(axis=-1)], axis=-1)
    return totals[..., width:] - totals[..., :-width]


def ratio(top: FloatArray | float, bottom: FloatArray | float, otherwise: float = 0.0) -> FloatArray:
    """`top / bottom`, and `otherwise` where there is nothing to divide by."""
    known = np.asarray(bottom) > 0
    return np.where(known, top / np.where(known, bottom, 1), otherwise)
