"""Networks in time: their impulse responses, convolved with their incident waves on an even grid.

The kernel sums what a wave does within its own block of steps. What it does later is added here, between the blocks.

Sources:
- Convolution of scattering parameters: Schutt-Aine and Mittra, IEEE Trans. Microwave Theory and Techniques 36(3), 1988.
- The past in blocks of doubling size, each by FFT: Hairer, Lubich and Schlichte, SIAM J. Sci. Stat. Comput. 6(3), 1985.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, rfft

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import FrequencyResponse, Network
from ibis2spice.reference.kernel.echoes import PATH, PORT, Echoes
from ibis2spice.reference.networks.tails import head_and_tail
from ibis2spice.reference.system import Ports

# Taps beyond the run's length, so that its last step still finds room in the history.
_SPARE_TAPS = 3
# The steps in a block. A long one spares returns to Python, but costs the kernel more for each pair of ports.
_LONG_BLOCK, _SHORT_BLOCK, _FEW_PATHS = 256, 64, 64


class _Past:
    """Of one network. Time goes in rounds as long as the head of its impulse response."""

    def __init__(self, response: FrequencyResponse, at_rest: Array, step: float, count: int) -> None:
        self._length, self.taps, self._rates, self._weights = head_and_tail(response, step, count)
        self.steady = (response.scattering(np.zeros(1))[0].real - self.taps[0]) @ at_rest
        self._entered, self._coming = np.zeros((2, self._length, len(at_rest)))
        self._filled, self._spectra = 0, dict[int, Array]()
        self._decay = np.exp(-np.outer(np.arange(self._length), self._rates))
        self._older = np.zeros((len(self._rates), len(at_rest)))
        """The waves of the rounds before the last, as each exponential of the tail remembers them."""

    def next_block(self, entered: Array) -> Array:
        """Takes a block of incident waves, and gives what all the past sends out in the next."""
        self._entered[self._filled : self._filled + len(entered)] = entered
        now = self._filled = self._filled + len(entered)
        if now == self._length:
            self._start_round()
        else:
            length = now & -now  # the largest power of two that divides it
            self._coming[now : now + length] += self._effect(self._entered[now - length : now])
        return self.steady + self._coming[self._filled : self._filled + len(entered)]

    def _effect(self, waves: Array) -> Array:
        """What the waves of some steps do to as many that follow."""
        size = 2 * len(waves)
        if size not in self._spectra:
            self._spectra[size] = rfft(self.taps[:size], size, axis=0)
        spectrum = np.einsum("fij,fj->fi", self._spectra[size], rfft(waves, size, axis=0))
        return irfft(spectrum, size, axis=0)[len(waves) :]

    def _start_round(self) -> None:
        tail = self._decay @ np.einsum("kij,kj->ki", self._weights, self._older)
        self._coming, self._filled = self._effect(self._entered) + tail, 0
        self._older *= np.exp(-self._rates * self._length)[:, None]
        self._older += np.exp(-self._rates)[:, None] * (self._decay.T @ self._entered[::-1])


class Convolution:
    """All networks of a system, at rest with the incident waves that `values` holds. It sets their outgoing ones."""

    def __init__(self, everything: Sequence[Ports], values: Array, step: float, stop: float) -> None:
        networks = [(ports.element.response, ports) for ports in everything if isinstance(ports.element, Network)]
        block = _LONG_BLOCK if sum(len(ports.incident) ** 2 for _, ports in networks) <= _FEW_PATHS else _SHORT_BLOCK
        count = max(math.ceil(stop / step) + _SPARE_TAPS, block)
        self._pasts: list[tuple[slice, _Past]] = []
        self.at_once: dict[str, Array] = {}
        """By name, the part of each network's scattering that acts within a step."""
        records, paths, taps = list[tuple[int, int, float, float]](), [], []
        for response, ports in networks:
            first, at_rest = len(records), values[ports.incident]
            past = _Past(response, at_rest, step, count)
            values[ports.outgoing], self.at_once[ports.element.name] = past.steady, past.taps[0]
            records += zip(ports.incident, ports.outgoing, at_rest, past.steady)
            self._pasts.append((slice(first, len(records)), past))
            for target, source in np.argwhere(past.taps[1:block].any(axis=0)):
                paths.append((first + source, first + target))
                taps.append(past.taps[:block, target, source])
        every_port = np.array(records, PORT)
        self.echoes = Echoes(
            every_port,
            np.array(paths, PATH),
            np.array(taps).reshape(-1, block),
            np.zeros((len(records), block)),
            np.outer(every_port["last"], np.ones(block)),
        )

    def next_block(self) -> None:
        for ports, past in self._pasts:
            self.echoes.coming[ports] = past.next_block(self.echoes.entered[ports].T).T
