"""A network's impulse response on an even grid, taken straight from its frequency response.

Cutting the band smears each arrival both ways, and data is never quite causal, so some of the response lands before
time zero. What comes just before it is replaced by a causal part that does the same inside the band, as nearly as
passivity allows. What comes long before it is a slow tail that the data's steps have wrapped around, and goes last.

Sources:
- The cosine taper of the band's upper half is a Tukey window: Harris, Proc. IEEE 66(1), 1978.
- ADMM: Boyd and others, Foundations and Trends in Machine Learning 3(1), 2011.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import FrequencyResponse

# The transform's half period is twice the taps, against wrap-around, and at least so many steps for few taps.
_SHORTEST_HALF_PERIOD = 2048
# It also spans the network's echoes, as far as so many values of the response allow.
_MOST_VALUES = 2e7
# The slow part is split off by a Gaussian of this width in bins: wide enough to die out in time within the period.
_SPLIT_BINS = 12
# The slow part's own grid, in units of that width: even, up to where the Gaussian is down to 1e-7,
_SLOW_REACH, _SLOW_EVEN_POINTS = 4, 800
# and logarithmic towards DC, where the skin effect's square root bends most.
_SLOW_LOWEST, _SLOW_LOG_POINTS = 1e-7, 1000
# The slow part has at most 48 cycles in the period, so a spline through these times has 12 points in each.
_SLOW_TIMES = 601

# The band ends with the data, or at this share of the grid's Nyquist frequency.
_BAND_OF_NYQUIST = 0.25
# What comes up to so many of the band's shortest periods too early is put down to the band's end.
_NEAR_PERIODS = 3
_NEAR_FLATNESS = 6  # the power in its window: a Gaussian would leave a part of the nearest lobe for the tail
# Its causal stand-in is made of so many triangles, with so many in that period.
_TRIANGLES, _TRIANGLES_PER_PERIOD = 48, 8
# It is matched at so many frequencies evenly, and as many in log f.
_MATCHED_POINTS = 150
# Slow signals count more, as a network far from its reference shows little of itself there: up to this many times.
_LOW_WEIGHT = 1e3
# The weight of leaving the response beyond the band as it is, against that of the band's end. It rises with frequency.
_OUTER_WEIGHT = 0.001
# A gain that the stand-in adds is taken away again in rounds, by ADMM, with this weight on it.
_GAIN_SLACK, _GAIN_WEIGHT, _MOST_ROUNDS = 1e-4, 0.3, 150
# Beyond the band it must stay this far below a gain of 1, or it would ring for ever between ends that reflect all.
_OUTER_LOSS = 0.15
_FEW_PORTS = 8  # with more, the rounds are fewer, for the same time


class Impulse(NamedTuple):
    taps: Array
    """Each a matrix, one step apart."""
    wrapped: Array
    """The sum of what came long before time zero. `wrapped_share` says when it comes instead."""
    span: float
    """The time that the data spans, in steps."""

    def wrapped_share(self, steps: Array) -> Array:
        """For each step. It lies in the second half of the span, where the run may never get to."""
        return np.sin(np.pi * np.clip(2 * steps / self.span - 1, 0, 1)) ** 2 * 4 / self.span


def impulse_response(response: FrequencyResponse, step: float, count: int) -> Impulse:
    from scipy.fft import next_fast_len

    ports = len(response.normaliser)
    period = max(1 / (response.highest_frequency * step), 2 / _BAND_OF_NYQUIST)  # of the band's end, in steps
    echoes = min(max(response.duration / step, 2 * _TRIANGLES * period), _MOST_VALUES / ports**2 / 2)
    half = next_fast_len(max(2 * count, _SHORTEST_HALF_PERIOD, math.ceil(echoes)), real=True)
    taps = two_sided(response, step, 2 * half)
    n = np.fft.fftfreq(2 * half, 1 / (2 * half))
    near = np.exp(-((n / (_NEAR_PERIODS * period)) ** _NEAR_FLATNESS)) * (n < 0)
    causal = taps[:count] + _stand_in(taps, near, period, count)
    impulse = Impulse(causal, np.tensordot((n < 0) - near, taps, 1), max(response.span / step, 2 * period))
    return impulse._replace(taps=causal + impulse.wrapped_share(n[:count])[:, None, None] * impulse.wrapped)


def _stand_in(taps: Array, near: Array, period: float, count: int) -> Array:
    """Causal taps that do in the band what the `near` share of the taps does."""
    from scipy.fft import rfft

    size, ports = taps.shape[:2]
    band = size / period
    inside = _bins(0, band)
    bins = np.unique(np.r_[inside, _bins(band, min(_TRIANGLES_PER_PERIOD * band, size / 2)), _bins(band, size / 2)])
    columns, shapes = taps.reshape(size, -1).T, _triangles(period, size // 2)
    whole, early = (np.stack([rfft(c * kept)[bins] for c in columns], 1) for kept in (np.ones(size), near))
    spectra = np.stack([rfft(shape, size)[bins] for shape in shapes.T], 1)
    weights = np.where(bins <= band, 1 / np.maximum(bins / band, 1 / _LOW_WEIGHT), _OUTER_WEIGHT * bins / band)[:, None]
    weights[0] *= _LOW_WEIGHT  # DC

    def stacked(*parts: Array) -> Array:
        return np.vstack([half for part in parts for half in (part.real, part.imag)])

    factors = np.linalg.pinv(stacked(spectra * weights)) @ stacked(early * weights)
    solve = np.linalg.pinv(stacked(spectra * weights, spectra * _GAIN_WEIGHT))
    damped = 1 - _OUTER_LOSS * np.clip(bins[:, None] / band - 1, 0, 1)
    limits = np.maximum(np.linalg.svd(whole.reshape(-1, ports, ports), compute_uv=False)[:, :1], damped)
    # What comes long before time zero is put back for slow signals only, which leaves a ripple beyond the band.
    later = np.stack([rfft(c[: size // 2], size)[bins] for c in columns], 1)
    rest, owed = np.where(bins[:, None] > band, later, whole - early), np.zeros_like(whole)
    for _ in range(_MOST_ROUNDS * _FEW_PORTS**2 // max(ports, _FEW_PORTS) ** 2):
        now = rest + spectra @ factors
        allowed = _limited((now + owed).reshape(-1, ports, ports), limits).reshape(now.shape)
        if np.abs(now - allowed).max() < _GAIN_SLACK:
            break
        owed += now - allowed
        factors = solve @ stacked(early * weights, (allowed - owed - rest) * _GAIN_WEIGHT)
    stand_in = np.zeros((count, ports**2))
    stand_in[: len(shapes)] = shapes[:count] @ factors
    return stand_in.reshape(count, ports, ports)


def two_sided(response: FrequencyResponse, step: float, size: int) -> Array:
    """The second half lies before time zero."""
    from scipy.fft import irfft
    from scipy.interpolate import CubicSpline

    nyquist, split = 0.5 / step, _SPLIT_BINS / (size * step)
    at_once = response.instantaneous(nyquist)
    # A constant needs no transform. Taken out, it does not swamp a small impedance with the errors of the integral.
    level = response.causal_scattering(np.array([split]))[0].real

    def slow_part(f: Array, s: Array) -> Array:
        return (s - level) * np.exp(-((f / split) ** 2))[:, None, None]

    f = np.fft.rfftfreq(size, step)
    f = f[f < response.constant_from]
    s = response.causal_scattering(f)
    taper = np.cos(np.pi / 2 * np.clip(2 * f / nyquist - 1, 0, 1)) ** 2
    taps = irfft((s - at_once) * taper[:, None, None] - slow_part(f, s), size, axis=0)
    taps[0] += at_once
    # A slow tail would wrap around the transform's period. So the lowest frequencies are integrated on a grid of their own.
    even = np.linspace(0, _SLOW_REACH * split, _SLOW_EVEN_POINTS)
    f = np.unique(np.r_[even, np.geomspace(_SLOW_LOWEST * split, split, _SLOW_LOG_POINTS)])
    widths = (np.r_[0, np.diff(f)] + np.r_[np.diff(f), 0]) / 2
    coarse = np.linspace(-size * step / 2, size * step / 2, _SLOW_TIMES)
    kernel = np.exp(2j * np.pi * np.outer(coarse, f)) * widths
    slow = np.tensordot(kernel, slow_part(f, response.causal_scattering(f)), 1).real
    taps += CubicSpline(coarse, 2 * step * slow)(np.fft.fftfreq(size) * size * step)
    return taps


def _bins(first: float, last: float) -> Array:
    spread = np.r_[np.linspace(first, last, _MATCHED_POINTS), np.geomspace(max(first, 1), last, _MATCHED_POINTS)]
    return np.unique(spread.astype(int))


def _triangles(period: float, longest: int) -> Array:
    """Columns of unit area, after one for the first step alone."""
    width = max(round(period / _TRIANGLES_PER_PERIOD), 1)
    n = np.arange(min(_TRIANGLES * width, longest))[:, None]
    triangles = np.maximum(1 - np.abs(n / width - np.arange(len(n) // width)), 0)
    shapes = np.hstack([n == 0, triangles[:, width == 1 :]])
    return shapes / shapes.sum(axis=0)


def _limited(s: Array, gains: Array) -> Array:
    left, sizes, right = np.linalg.svd(s)
    return left * np.minimum(sizes, gains)[:, None, :] @ right
