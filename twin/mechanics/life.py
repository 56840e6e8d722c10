"""Rated life: the distance that 90 % of identical blocks reach. docs/model.md has the sources."""

from typing import Literal

import numpy as np

from twin.mechanics.arrays import Floats

PreloadModel = Literal["additive", "liftoff"]
EXPONENTS = {"ball": 3.0, "roller": 10 / 3}


def damage_per_m(rating_n: float, load_n: Floats, *, exponent: float, basis_m: float) -> Floats:
    """The share of rated life that one metre uses: 1 / L, where L = basis·(C / P)^p.

    Valid for P up to C / 2. The factors go in with the arguments: C is fh·ft·fc·C, P is fw·Pc.

    >>> round(1 / damage_per_m(30_000, np.array([3_000.0]), exponent=3, basis_m=50_000).item())
    50000000
    """
    ratio = load_n / rating_n
    # Multiplying is several times faster than a general power.
    return (ratio * ratio * ratio if exponent == 3 else ratio**exponent) / basis_m


def mean_load_n(load_n: Floats, distance_m: Floats, *, exponent: float) -> Floats:
    """Pm = (Σ P^p·dx / Σ dx)^(1/p) along the last axis: weighted by distance, never by time.

    >>> round(float(mean_load_n(np.array([100.0, 200]), np.array([7.0, 1]), exponent=3)), 1)
    123.3
    """
    moment = (load_n**exponent * distance_m).sum(axis=-1)
    mean_n: Floats = (moment / distance_m.sum(axis=-1)) ** (1 / exponent)
    return mean_n


def preloaded_n(load_n: Floats, preload_n: float, model: PreloadModel) -> Floats:
    """Pc. Additive: P + Fpr. Lift-off: Fpr·(1 + P / (2^1.5·Fpr))^1.5, until the preload is gone.

    >>> preloaded_n(np.array([0.0, 1000, 5000]), 1000, "additive").tolist()
    [1000.0, 2000.0, 6000.0]
    >>> preloaded_n(np.array([0.0, 1000, 5000]), 1000, "liftoff").round().tolist()
    [1000.0, 1575.0, 5000.0]
    """
    if model == "additive" or not preload_n:
        return load_n + preload_n
    liftoff_n = 2**1.5 * preload_n
    return np.where(load_n < liftoff_n, preload_n * (1 + load_n / liftoff_n) ** 1.5, load_n)
