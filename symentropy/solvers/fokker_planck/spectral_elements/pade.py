"""One step in time of a chain, by a Padé approximant of the exponential.

Each pole needs the resolvent, which is the time spent at each node by a particle that dies at a complex rate. The
inner nodes of every element are eliminated, and then the ends one by one. No pivot is found by a subtraction, so the
rate of crossing a high barrier keeps its digits however long the step, and so do the tails.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from symentropy.inputs import Complexes, Floats
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE

#: The degrees of the approximant of exp(−x). With the lower one on top it damps stiff modes.
_PADE_TOP, _PADE_BOTTOM = 7, 8
#: Subnormal numbers are slow, so a state's entries are zeroed below this.
_LEAST = 1e-290
_INNER, _ENDS = slice(1, DEGREE), slice(0, DEGREE + 1, DEGREE)


class _Factors(NamedTuple):
    """The approximant is the product of kept + Re(gain/(x + death)), with one factor for each pair of poles."""

    deaths: Complexes
    gains: Complexes
    kept: Floats


@cache
def _pade() -> _Factors:
    def upper_roots(degree: int, sign: int) -> Complexes:
        total = _PADE_TOP + _PADE_BOTTOM
        series = np.array([math.comb(degree, k) / math.perm(total, k) * sign**k for k in range(degree, -1, -1)])
        roots = np.roots(series).astype(np.clongdouble)
        exact = np.array(
            [np.longdouble(math.comb(degree, k) * sign**k) / math.perm(total, k) for k in range(degree + 1)]
        )
        roots -= np.polyval(exact[::-1], roots) / np.polyval(np.polyder(series), roots)
        return np.asarray(roots[np.argsort(roots.imag)][degree // 2 :].astype(complex))

    zeros, poles = upper_roots(_PADE_TOP, -1), upper_roots(_PADE_BOTTOM, 1)
    is_pair = np.arange(zeros.size) > 0  # the first zero is real
    at_poles = (poles - zeros) * np.where(is_pair, poles - zeros.conj(), 1)
    at_zero = np.where(is_pair, np.abs(zeros) ** 2, -zeros.real) / np.abs(poles) ** 2
    return _Factors(-poles, at_poles / (1j * poles.imag) / at_zero, is_pair / at_zero)


class _Ladder:
    """The resolvents on the elements' ends. Link k joins end k to the next, and the last link closes a ring.

    End 0 is eliminated last, so that what is left without it is tridiagonal.
    """

    def __init__(self, deaths: Complexes, right: Complexes, left: Complexes) -> None:
        self._to_first = np.stack([left[:, 0], right[:, -1]], axis=1)
        losses = deaths[:, 1:].copy()
        losses[:, 0] = losses[:, 0] + left[:, 0]
        pivots = losses + right[:, 1:]
        for k in range(1, losses.shape[1]):
            losses[:, k] += left[:, k] * losses[:, k - 1] / pivots[:, k - 1]
            pivots[:, k] = losses[:, k] + right[:, k + 1]
        count = pivots.shape[1]
        unpivoted = np.zeros(count - 2, complex), np.arange(1, count + 1, dtype=np.int32)
        self._factors = [(-r[1:-1] / d[:-1], d, -back[1:-1], *unpivoted) for r, d, back in zip(right, pivots, left)]

        from_first = np.zeros_like(pivots)
        from_first[:, 0], from_first[:, -1] = right[:, 0], left[:, -1]
        self._visits = [self._without_first(pole, each[:, None]) for pole, each in enumerate(from_first)]
        self._first_pivots = [each[0] + each[1:] @ visits[:, 0] for each, visits in zip(deaths, self._visits)]

    def _without_first(self, pole: int, sources: Complexes) -> Complexes:
        return np.asarray(lapack.zgttrs(*self._factors[pole], sources)[0])

    def times(self, pole: int, sources: Complexes) -> Complexes:
        """The time spent at each end."""
        others = self._without_first(pole, sources[1:])
        first = (sources[0] + self._to_first[pole] @ others[[0, -1]]) / self._first_pivots[pole]
        return np.vstack([first, others + self._visits[pole] * first])


class PadeStep:
    """Advances states, which are real columns, by a fixed time."""

    def __init__(self, chain: MarkovChain, step: float) -> None:
        deaths, gains, kept = (each[:, None, None, None] for each in _pade())
        rates, identity = step * chain.rates, np.eye(DEGREE - 1)
        stays = np.linalg.inv(deaths * identity - rates[:, _INNER, _INNER])
        exits, dwells = stays @ rates[:, _INNER, _ENDS], rates[:, _ENDS, _INNER] @ stays
        self._ladder = _ladder(rates[:, _ENDS, _ENDS] + dwells @ rates[:, _INNER, _ENDS], dwells, chain.mesh.is_closed)
        outwards = np.concatenate([(gains * stays).real + kept * identity, exits.real, exits.imag], axis=-1)
        inwards = np.concatenate([(gains * dwells).real, -(gains * dwells).imag], axis=-2)
        self._outwards, self._inwards = outwards.swapaxes(-1, -2).copy(), inwards.swapaxes(-1, -2).copy()

    def __call__(self, states: Floats) -> Floats:
        count, width = self._outwards.shape[1], states.shape[1]
        ends, inner = states[::DEGREE], states[: count * DEGREE].reshape(count, DEGREE, width)[:, 1:]
        following = np.arange(1, count + 1) % len(ends)
        for pole, (gain, kept) in enumerate(zip(*_pade()[1:])):
            moved = self._outwards[pole] @ inner
            sources = ends.astype(complex)
            sources[:count] += moved[:, -4] + 1j * moved[:, -2]
            sources[following] += moved[:, -3] + 1j * moved[:, -1]
            times = self._ladder.times(pole, sources)
            left, right = times[:count], times[following]
            inner = self._inwards[pole] @ np.stack([left.real, right.real, left.imag, right.imag], axis=1)
            inner += moved[:, :-4]
            ends = kept * ends + (gain * times).real
        advanced = np.empty_like(states)
        advanced[: count * DEGREE].reshape(count, DEGREE, width)[:, 1:] = inner
        advanced[::DEGREE] = ends
        advanced[np.abs(advanced) < _LEAST] = 0
        return advanced


def _ladder(crossings: Complexes, dwells: Complexes, is_closed: bool) -> _Ladder:
    """From the rates between the two ends of each element, and the time spent inside it for a unit at each end."""
    links = np.stack([crossings[..., 0, 1], crossings[..., 1, 0], *np.moveaxis(dwells.sum(axis=-1), -1, 0)])
    if not is_closed:
        links = np.concatenate([links, np.zeros_like(links[..., :1])], axis=-1)
    right, left, from_left, from_right = links
    return _Ladder(_pade().deaths[:, None] * (1 + from_left + np.roll(from_right, 1, axis=1)), right, left)
