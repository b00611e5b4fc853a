"""The lossless lines' arrays for the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import Line
from ibis2spice.reference.kernel.delays import SAMPLE, WAY, Delays
from ibis2spice.reference.system import Ports

LAST_AT_REST = 2
"""The number of the sample at time zero. Two more stand for the time before the run."""
_FIRST_ROOM = 64  # for samples; it doubles whenever more are under way


def start_lines(everything: Sequence[Ports], values: Array) -> Delays:
    """At rest with the incident waves that `values` holds. This sets their outgoing waves there."""
    ways = [
        (incident, outgoing, ports.element.delay, LAST_AT_REST)
        for ports in everything
        if isinstance(ports.element, Line)
        for incident, outgoing in zip(ports.incident, reversed(ports.outgoing))
    ]
    delays = Delays(np.array(ways, WAY), np.zeros((len(ways), _FIRST_ROOM), SAMPLE))
    values[delays.ways["outgoing"]] = waves = values[delays.ways["incident"]]
    at_rest = delays.samples[:, : LAST_AT_REST + 1]
    at_rest["time"], at_rest["wave"] = np.outer(delays.ways["delay"], np.arange(-LAST_AT_REST, 1)), waves[:, None]
    return delays


def with_more_room(delays: Delays) -> Delays:
    """Two copies of a ring are a ring of twice its length."""
    return delays._replace(samples=np.tile(delays.samples, 2))
