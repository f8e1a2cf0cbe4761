"""The density and the tails of a sum of chi-square terms, by the Bromwich integral along the steepest descent.

    pdf(s) = ∫ M(λ) exp(−λs) dλ / 2πi,    sf(s) = ∫ M(λ) exp(−λs) dλ / 2πiλ.

The contour is a polygon from the real saddle point, with one Gauss–Legendre rule on each side. The error falls
geometrically, by about a digit for each node, and 16 reach rounding. The numpy code here follows contour.c step by
step, for many points at once; the reason for each step, and the kind and the value of each constant, are given there.
"""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from symentropy import native
from symentropy.generated.numpy_kernels import chi_square as kernels
from symentropy.inputs import Complexes, Floats, Indices, Mask
from symentropy.inversion.terms import RoundedTerms
from symentropy.progress import counted

_NODES, _MAX_PANELS, _MAX_HALVINGS, _MAX_SWEEPS = 16, 2000, 12, 400
_CLEARANCE, _MAX_DROP, _MAX_BEND, _MIN_CLIMB = 1.8, 20, 14, 0.42
_ANCHORED_AT_C, _ANCHORED_ON_THE_WAY = 0.25, 0.5
_FARTHEST, _LONGEST_LEAP, _COLLAPSED, _AT_THE_POLE, _REMOTE = 1e300, 1e30, 1e-14, 1e17, -1e19
_RESOLVED, _MAX_CANCELLATION, _NEGLIGIBLE, _PURE_POWER, _NEARLY_ALL = 1e-5, 500, 2e-17, 1e18, -0.02
_PAIRS = 1 << 14  # a limit on points × terms in one call, which bounds both memory and the wait for Ctrl-C
_Kernel = Callable[..., object]


def invert(terms: RoundedTerms, points: Floats, with_density: bool, exponent: int = 0) -> tuple[Floats, Floats]:
    """ln pdf and the logit at points / 2**exponent, in the terms' own units. NaN marks what float64 cannot resolve."""
    count, loops = terms.table.shape[1], native.extension(native.CONTOUR)
    log_density, logit, stride = np.empty(points.size), np.empty(points.size), _PAIRS // count or 1
    if points.size > stride:
        for start in counted("blocks of points", range(0, points.size, stride)):
            part = slice(start, start + stride)
            log_density[part], logit[part] = invert(terms, points[part], with_density, exponent)
    elif loops:
        outputs = log_density, logit, np.empty(3 * count + 1)
        loops.invert(terms.table, terms.centres, np.ascontiguousarray(points), *outputs, with_density, exponent)
    elif points.size:
        with np.errstate(all="ignore"):
            return _invert(terms, np.ldexp(points, -exponent), with_density)
    return log_density, logit


def _invert(terms: RoundedTerms, s: Floats, with_density: bool) -> tuple[Floats, Floats]:
    side = np.where((s - terms.centres[0, 0]) - terms.centres[1, 0] >= 0, 1.0, -1.0)
    log_density, log_tail = _invert_side(terms, s, side, with_density)
    if (skewed := log_tail > _NEARLY_ALL).any():
        side[skewed] *= -1
        log_tail[skewed] = _invert_side(terms, s[skewed], side[skewed], False)[1]
    return log_density, side * (np.log1p(-np.exp(log_tail)) - log_tail)


def _invert_side(terms: RoundedTerms, s: Floats, side: Floats, with_density: bool) -> tuple[Floats, Floats]:
    tilted, power = TiltedRows(terms, s, side), terms.power
    log_density, log_tail = np.full((2, s.size), np.nan)
    to_vertex = tilted.gaps[:, -1] if terms.has_vertex else np.full_like(s, np.nan)
    outside = np.isinf(s) | ((tilted.top == 0) & (to_vertex <= 0))
    log_tail[outside] = -np.inf
    at_end = -np.inf if power > 1 else np.inf if power < 1 else np.nan
    log_density[outside] = np.where(to_vertex != 0, -np.inf, at_end)[outside]
    at_spike = (to_vertex == 0) & (power <= 1) & ~outside

    inside = np.flatnonzero(~outside & ~np.isnan(s))
    tilted = tilted.take(inside)
    found = tilted.find_saddle()
    remote = found & (tilted.height < _REMOTE)
    log_density[inside[remote]] = log_tail[inside[remote]] = tilted.height[remote]
    near = inside[found & ~remote]
    log_density[near], log_tail[near] = _integrate(tilted.take(found & ~remote), with_density & ~at_spike[near])
    log_density[at_spike] = np.inf
    return log_density, log_tail


class TiltedRows:
    """For each s, the law tilted by exp(cS) for a real c > 0, in units of 1/c; mirrored first where side is −1."""

    def __init__(self, terms: RoundedTerms, s: Floats, side: Floats) -> None:
        self.terms = terms
        rough = terms.centres[0] - s[:, None]
        self.gaps = side[:, None] * (rough + terms.centres[1])
        self.gaps[(rough[:, -1] == 0) & terms.has_vertex, -1] = 0
        self.weights = side[:, None] * terms.table[0]
        self.top = np.maximum(self.weights.max(axis=1), 0)

    def take(self, rows: Mask | Indices) -> TiltedRows:
        part = copy.copy(self)
        vars(part).update({name: value[rows] for name, value in vars(self).items() if name != "terms"})
        return part

    def gap(self, k: Indices) -> Floats:
        return np.asarray(self.gaps[np.arange(len(self.gaps)), k])

    def move(self, t: Floats) -> None:
        _, df, v = self.terms.table
        stretch = 1 + 2 * self.top * t
        self.c = t / stretch
        c, w = self.c[:, None], self.weights
        z = (1 + 2 * (self.top[:, None] - w) * t[:, None]) / stretch[:, None]
        anchored = np.abs(w) * c > _ANCHORED_AT_C
        value, slope = np.where(anchored, kernels.anchored_at(c, z, w, df, v), kernels.centred_at(c, z, w, df, v))
        self.w, self.v = kernels.tilt(c, z, w, v)
        self.anchored = anchored.sum(axis=1)
        self.slopes = np.pad(np.cumsum(slope[:, ::-1], axis=1)[:, ::-1], [(0, 0), (0, 1)])
        linear = self.c * self.gap(self.anchored)
        self.height, self.slope = value.sum(axis=1) + linear, linear + self.slopes[:, 0]
        self.curvature = kernels.variance(self.w, df, self.v).sum(axis=1)

    def find_saddle(self, level: float = 1.0, tolerance: float = 0.1) -> Mask:
        """Move to where the slope is `level`, within so many standard deviations; say where that succeeded."""
        spread = kernels.variance(*self.terms.table).sum()
        t = np.minimum(np.maximum(-self.gaps[:, 0] / spread, 0) + 1 / np.sqrt(spread), _FARTHEST)
        low, high, stride = np.zeros_like(t), np.full_like(t, np.inf), np.full_like(t, 2.0)
        for sweep in range(_MAX_SWEEPS):
            self.move(t)
            excess, bend = self.slope - level, self.curvature + level
            found = (np.isfinite(bend) & (excess**2 < bend * tolerance**2)) | (high < low * (1 + _COLLAPSED))
            found |= (excess < 0) & (t >= _FARTHEST) & (self.top * t > _AT_THE_POLE) & (self.height < _REMOTE)
            is_over = found | ((excess < 0) & (t >= _FARTHEST))
            if is_over.all():
                break
            low, high = np.where(excess < 0, t, low), np.where(excess < 0, high, t)
            step = -excess / bend * (1 + 2 * self.top * t)
            newton = np.where(step > 0, t * (1 + step), t / (1 - step))
            leap = ~((low < newton) & (newton < high)) | (sweep > 3 and sweep % 2 == 1)
            stride = np.where(leap, np.minimum(stride**2, _LONGEST_LEAP), stride)
            safe = np.where(np.isinf(high), t * stride, np.where(low == 0, t / stride, low**0.5 * high**0.5))
            t = np.where(is_over, t, np.minimum(np.where(leap, safe, newton), _FARTHEST))
        return np.asarray(found)

    def linear_part(self, k: Indices) -> Floats:
        return np.asarray(self.c * self.gap(np.maximum(k, self.anchored)) + self.slopes[np.arange(len(self.c)), k])

    def total(self, anchored_kernel: _Kernel, centred_kernel: _Kernel, k: Indices, at: Complexes) -> Complexes:
        """A kernel summed over the terms, the first k of them anchored, at each row's points."""
        df = self.terms.table[1]
        anchored = np.arange(df.size) < k[:, None]
        total = np.zeros((), complex)
        for kernel, chosen in [(anchored_kernel, anchored), (centred_kernel, ~anchored)]:
            rows, columns = np.nonzero(chosen)
            values = np.asarray(kernel(at[rows], *(x[:, None] for x in (self.w[chosen], df[columns], self.v[chosen]))))
            spread = np.zeros((*values.shape[:-2], *chosen.shape, at.shape[1]), complex)
            spread[..., chosen, :] = values
            total = total + spread.sum(axis=-2)
        return total

    def integrand(self, k: Indices, at: Complexes) -> Complexes:
        linear = self.linear_part(k)[:, None] * at
        return np.exp(linear + self.total(kernels.anchored_cgf, kernels.centred_cgf, k, at))

    def next_panel(self, k: Indices, start: Complexes) -> Complexes:
        first, second = self.total(kernels.anchored_slopes, kernels.centred_slopes, k, start[:, None])[..., 0]
        pole = 1 / (1 + start)
        first, second = first + self.linear_part(k) - pole, second + pole**2
        direction = np.where((start != 0) & (first != 0), -first.conj() / np.abs(first), 1j)
        flattest = np.copysign(np.sqrt(1 - _MIN_CLIMB**2), direction.real) + 1j * _MIN_CLIMB
        direction = np.where(direction.imag < _MIN_CLIMB, flattest, direction)
        towards = np.pad(0.5 / self.w, [(0, 0), (0, 1)], constant_values=-1) - start[:, None]
        room = 2 * (_CLEARANCE * np.abs(towards) - (towards * direction.conj()[:, None]).real) / (_CLEARANCE**2 - 1)
        smooth = np.fmin(_MAX_DROP / np.abs(first), np.sqrt(_MAX_BEND / np.abs(second)))
        return np.asarray(np.fmin(np.fmin.reduce(room, axis=1), smooth) * direction)


def _size(z: Complexes) -> Floats:
    return np.asarray(np.abs(z.real) + np.abs(z.imag))


def _integrate(tilted: TiltedRows, with_density: Mask) -> Floats:
    legendre = np.polynomial.legendre
    nodes, weights = legendre.leggauss(_NODES)
    highest = (legendre.legvander(nodes, _NODES - 1) * weights[:, None] * (np.arange(_NODES) + 0.5))[:, -2:]
    nodes, weights = (nodes + 1) / 2, weights / 2
    terms, count = tilted.terms, len(tilted.c)
    power, pure = terms.power, terms.has_vertex
    result, active = np.full((2, count), np.nan), np.arange(count)
    sums, sizes = np.zeros((count, 2), complex), np.zeros((count, 2))  # of the density, and of the tail
    start, k, halvings = np.zeros(count, complex), np.zeros(count, int), np.zeros(count)
    for _ in range(_MAX_PANELS):
        if not active.size:
            break
        large = (np.abs(tilted.w) * _size(start)[:, None] > _ANCHORED_ON_THE_WAY) | (
            np.arange(tilted.w.shape[1]) < k[:, None]
        )
        k = np.cumprod(large, axis=1).sum(axis=1)
        panel = tilted.next_panel(k, start) / 2**halvings
        at = start[:, None] + nodes * panel[:, None]
        values = tilted.integrand(k, at)
        bulk, length, distance = _size(values) @ weights, _size(panel), _size(1 + start + panel / 2)
        so_far = np.minimum(sizes[:, 0], sizes[:, 1] * distance) / length
        resolved = _size(values @ highest).sum(axis=1) <= _RESOLVED * (bulk + so_far)
        sums[resolved] += (np.stack([values @ weights, (values / (1 + at)) @ weights]) * panel).T[resolved]
        sizes[resolved] += (np.stack([bulk, bulk / distance]) * length).T[resolved]
        start, halvings = np.where(resolved, start + panel, start), np.where(resolved, 0, halvings + 1)

        reach = _size(start)
        far_slope = np.abs(tilted.linear_part(np.full_like(k, terms.quadratic))) if pure else np.inf + 0 * reach
        growth = np.maximum(1 / (far_slope * reach), 1) ** max(1 - power, 0)
        rest = _size(values[:, -1]) * reach
        done = rest <= _NEGLIGIBLE * sizes[:, 1] * _size(1 + start) * min(power + (not pure), 1)
        done &= ~with_density | ~(rest * growth > _NEGLIGIBLE * sizes[:, 0])
        plain = (
            (far_slope == 0) & (k == terms.quadratic) & (reach * np.minimum(np.abs(tilted.w[:, -1]), 1) > _PURE_POWER)
        )
        if (plain := plain & resolved).any():
            end = tilted.take(plain).integrand(k[plain], start[plain, None])[:, 0]
            sums[plain] += np.stack([end * start[plain] / (power - 1) if power > 1 else 0 * end, end / power]).T
        done = (done & resolved) | plain
        logs = np.where(sums.imag > sizes / _MAX_CANCELLATION, np.log(sums.imag / np.pi), np.nan).T + tilted.height
        result[:, active[done]] = (logs + np.stack([np.log(tilted.c), np.zeros_like(tilted.c)]))[:, done]
        keep = ~done & (halvings <= _MAX_HALVINGS)
        tilted, active, with_density = tilted.take(keep), active[keep], with_density[keep]
        sums, sizes, start, k, halvings = sums[keep], sizes[keep], start[keep], k[keep], halvings[keep]
    return result
