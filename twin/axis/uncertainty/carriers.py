"""The stored duty as it would be at the ends of what is not known about a carrier."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from twin.axis.signals.carriers import SILENT, UNRESOLVED
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.spec import Axis, Carrier
from twin.axis.wear.duty import StoredDuty

USUAL_REACH_M = 0.5
"""The reach to each side, for a carrier that has no planned duty and was never seen to move."""
USUAL_ACCEL_M_S2 = 10.0
"""This stands in for `max_accel_m_s2`. Few axes that carry much are driven harder."""


@dataclass(frozen=True)
class CarrierEnd:
    """The carrier at one end of its travel while it was silent, and in a ramp while unresolved."""

    carrier: Carrier
    far_end: bool
    ramp_sign: int

    def duty(self, axis: Axis, duty: StoredDuty) -> StoredDuty:
        """The duty with the doubtful cells at this end."""
        keys, carrier = CarrierKeys.of(self.carrier.axis), self.carrier
        own = (keys.position, keys.acceleration, keys.doubt)
        names = own + tuple(name for name in duty.names if name not in own)
        causes = duty.causes_named(names).copy()
        place_m, accel_m_s2, doubt = causes[:3]
        ends_m = [*place_m[~np.isnan(place_m)], *(carrier.planned_m or ())] or [carrier.usual_m]
        if max(ends_m) - min(ends_m) < 0.01:
            ends_m = [ends_m[0] - USUAL_REACH_M, ends_m[0] + USUAL_REACH_M]
        place_m[np.isnan(doubt) | (doubt < SILENT / 2)] = (max if self.far_end else min)(ends_m)
        limit_m_s2 = axis.sensing.carriers[carrier.axis].max_accel_m_s2 or USUAL_ACCEL_M_S2
        accel_m_s2[doubt > UNRESOLVED / 2] = self.ramp_sign * limit_m_s2
        return replace(duty, names=names, causes=causes)
