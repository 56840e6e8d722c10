"""Whether an axis can be heard. A parked axis may be silent; a dead link must not pass for one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.counting import State
from twin.axis.signals.glances import Glance
from twin.axis.signals.readings import Readings
from twin.axis.spec import Axis

HEARTBEAT_SILENCE_S = 30.0


@dataclass(frozen=True)
class Silence:
    """How long an axis has sent no data, how long it may, and the likely cause."""

    lasted_s: float
    limit_s: float
    cause: str

    @property
    def cause_in_short(self) -> str | None:
        """The cause in a fitter's words, if a whole server is out of reach."""
        if re.match(r"(no connection|not yet connected) to the MQTT broker", self.cause):
            return "Broker down"
        server = re.match(r"opcua\.([\w.-]+): opc\.tcp:", self.cause)
        return f"No connection to {server[1]}" if server else None


class Contact(Struct, frozen=True):
    """When an axis was last heard. It restarts with the service, whose downtime is not counted."""

    started_s: float
    heard_s: float | None = None
    """The last good reading of the heartbeat or, where there is none, of the travel signal."""
    down_since_s: float | None = None
    link_problem: str | None = None
    unavailable: bool = False
    """The source says so itself, of the travel signal."""

    @classmethod
    def starting(cls, axis: Axis, state: State, now_s: float) -> Self:
        """The contact state at service start, as if the axis was heard at `now_s`."""
        unavailable = state.tracking.is_marked_bad(axis.sensing.travel_from)
        return cls(now_s, None, now_s if unavailable else None, None, unavailable)

    def later_by(self, step_s: float) -> Self:
        """Move the silence onto a clock that has jumped by this much."""
        return replace(
            self,
            started_s=self.started_s + step_s,
            heard_s=None if self.heard_s is None else self.heard_s + step_s,
            down_since_s=None if self.down_since_s is None else self.down_since_s + step_s,
        )

    def after_readings(
        self, axis: Axis, glances: Mapping[str, Glance], outages: Readings | None, now_s: float
    ) -> Self:
        """The contact after new readings. `outages` are the travel signal's, if they mark any."""
        heard_s, unavailable = self.heard_s, self.unavailable
        if (sign_of_life := glances.get(_sign_of_life(axis))) and sign_of_life.valid:
            heard_s = now_s
        if (travel := glances.get(axis.sensing.travel_from)) and travel.valid:
            unavailable = False
        if outages and len(marks := np.flatnonzero(np.isinf(outages.lost_s))):
            unavailable = not np.isfinite(outages.value[marks[-1] :]).any()
        return self._with(heard_s, self.link_problem, unavailable, now_s)

    def with_link(self, problem: str | None, now_s: float) -> Self:
        """The contact after its link has failed, or works again."""
        return self._with(self.heard_s, problem, self.unavailable, now_s)

    def _with(
        self, heard_s: float | None, link_problem: str | None, unavailable: bool, now_s: float
    ) -> Self:
        down = link_problem is not None or unavailable
        down_since_s = (now_s if self.down_since_s is None else self.down_since_s) if down else None
        return type(self)(self.started_s, heard_s, down_since_s, link_problem, unavailable)

    def silence(self, axis: Axis, now_s: float) -> Silence | None:
        """What keeps the axis from being heard, however briefly; None if all is well."""
        if self.down_since_s is not None:
            cause = self.link_problem or f"the source marks its {axis.sensing.travel_from} as bad"
            return Silence(now_s - self.down_since_s, axis.limits.no_data_after_s, cause)
        key, limit_s = _sign_of_life(axis), axis.sensing.max_silence_s
        if key == "heartbeat":
            limit_s = limit_s or HEARTBEAT_SILENCE_S
        lasted_s = now_s - (self.started_s if self.heard_s is None else self.heard_s)
        if limit_s is None or (self.heard_s is not None and lasted_s <= limit_s):
            return None
        return Silence(lasted_s, limit_s, f"no {key} has come for over {limit_s:g} s")


def _sign_of_life(axis: Axis) -> str:
    return "heartbeat" if "heartbeat" in axis.sensing.keys else axis.sensing.travel_from
