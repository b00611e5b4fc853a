"""The part of the networks' convolution that cannot wait: what a wave does within the block of steps that it is in."""

from __future__ import annotations

from typing import NamedTuple

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, inner, record

PORT = record(incident=INDEX, outgoing=INDEX, at_rest=float, last=float)
"""The places of its waves, the incident one before the run, and the outgoing one at the last point of the grid."""

PATH = record(source=INDEX, target=INDEX)
"""From one port to another, or to itself."""


class Echoes(NamedTuple):
    ports: Array
    paths: Array
    taps: Array
    """For each path, a block's length of its impulse response."""
    entered: Array
    """For each port, how far its incident wave has been from rest at each point of this block."""
    coming: Array
    """For each port, its outgoing wave at each point of this block, as far as the past makes it."""


@inner
def set_echoes(echoes: Echoes, values: Array, passed: int, share: float) -> None:
    """At a share of the way from one point of the grid to the next."""
    following = (passed + 1) & (echoes.coming.shape[1] - 1)
    for k in range(len(echoes.ports)):
        port = echoes.ports[k]
        values[port.outgoing] = port.last + share * (echoes.coming[k, following] - port.last)


@inner
def take_waves(echoes: Echoes, values: Array, passed: int) -> bool:
    """At a point of the grid. True if that ends the block."""
    length = echoes.coming.shape[1]
    now = passed & (length - 1)
    for k in range(len(echoes.ports)):
        port = echoes.ports[k]
        port.last = echoes.coming[k, now]
        echoes.entered[k, now] = values[port.incident] - port.at_rest
    for k in range(len(echoes.paths)):
        path = echoes.paths[k]
        wave, taps, coming = echoes.entered[path.source, now], echoes.taps[k, 1:], echoes.coming[path.target, now + 1 :]
        for later in range(len(coming)):
            coming[later] += taps[later] * wave
    return now == length - 1
