"""The screen, as the service uses it: one look a second."""

from twin.axis.alerts.screen import Screen
from twin.axis.signals.glances import Tail, glances
from twin.axis.signals.readings import Readings


def suspicions(axis, readings, batch):
    """The verdict on each batch of so many readings."""
    screen, tails, found = Screen(), dict.fromkeys(readings, Tail()), []
    for now_s, start in enumerate(range(0, max(map(len, readings.values())), batch)):
        new = [each[start : start + batch] for each in readings.values()]
        looked = glances(Readings.join(new), list(map(len, new)), list(tails.values()))
        seen = dict(zip(readings, looked, strict=True))
        tails = {key: glance.tail for key, glance in seen.items()}
        screen, suspicion = screen.after(axis, seen, tails, now_s)
        found.append(suspicion)
    return found
