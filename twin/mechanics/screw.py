"""A ball screw: thrust from torque, and the load on each side of its nut."""

import math

import numpy as np

from twin.mechanics.arrays import Floats
from twin.mechanics.life import preloaded_n

RATED_REVOLUTIONS = 1e6
WEIBULL_SLOPE = 10 / 9
"""The slope of the scatter in the lives of ball contacts."""


def motor_rad_per_m(lead_m: float, ratio: float) -> float:
    """The motor's angle for one metre of travel.

    It turns a torque into a force; its square turns an inertia into a mass.
    """
    return 2 * math.pi * ratio / lead_m


def after_losses_n(lossless_n: Floats, travel_m: Floats, efficiency: float) -> Floats:
    """η multiplies while the motor drives, and divides while it is driven.

    >>> after_losses_n(np.full(3, 90.0), np.array([1.0, 0, -1]), 0.9).round(6).tolist()
    [81.0, 90.0, 100.0]
    """
    thrust_n: Floats = lossless_n * efficiency ** np.sign(lossless_n * travel_m)
    return thrust_n


def side_loads_n(axial_n: Floats, preload_n: float) -> Floats:
    """A row for the side that pushes along +x, and one for the other.

    >>> side_loads_n(np.array([300.0, -200]), 0).tolist()
    [[300.0, 0.0], [0.0, 200.0]]
    >>> side_loads_n(np.array([0.0, 1000, -5000]), 1000).round().tolist()
    [[1000.0, 1575.0, 0.0], [1000.0, 575.0, 5000.0]]
    """
    size_n = np.abs(axial_n)
    loaded_n = preloaded_n(size_n, preload_n, "liftoff")
    sides_n = np.array([loaded_n, loaded_n - size_n])
    return np.where(axial_n >= 0, sides_n, sides_n[::-1])


def nut_damage(sides: Floats, preload_n: float) -> Floats:
    """The share of the nut's life that is used, from that of its two sides (the rows).

    A preloaded nut has two sets of balls, and fails when either does, so their lives combine as
    L = (L1^(-10/9) + L2^(-10/9))^(-9/10) (HIWIN). With no preload, the more worn side rules (THK).

    >>> sides = np.array([0.1, 0.1])
    >>> float(nut_damage(sides, 0)), round(float(nut_damage(sides, 500)), 3)
    (0.1, 0.187)
    """
    sides = np.maximum(sides, 0.0)  # rounding can leave less after a replacement
    damage: Floats = (
        (sides**WEIBULL_SLOPE).sum(axis=0) ** (1 / WEIBULL_SLOPE)
        if preload_n
        else sides.max(axis=0)
    )
    return damage
