"""The scalar OU law as two chi-square terms, from a normal start of mean Y₀ and variance cov0.

A point start is cov0 = 0. The paper has only that case; the rest is derived in the same way.
"""

import sympy as sp

from symentropy.codegen import Definition, expm1, kernel, log1p, log1pmx, rewritten
from symentropy.derivations import chi_square, ou
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.changes_of_variable import cov0, departure, e
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import (
    TIMES,
    WINDOW,
    Y0,
    between,
    lam,
    q1,
    q2,
    r1,
    r2,
    tau1,
    theta,
    u3,
    window,
    y,
    y1,
    y2,
)
from symentropy.proof import Formula, Statement, claim, equal

#: e says how far the start's variance is from equilibrium.
START = {e: departure}


def log_marginal(end: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """ln of the density at a later time."""
    return log_normal(end, decay * Y0, (1 - e * decay**2) / theta)


_to_y2, _back = ou.log_density(y1, y2, r2 / r1), ou.log_density(y2, y1, r2 / r1)
delta_s = log_marginal(y1, r1) + _to_y2 - log_marginal(y2, r2) - _back
# Integrating over the distances from the means keeps the polynomials small.
_exponent = log_marginal(y1, r1) + _to_y2 + lam * delta_s
cgf = log_gaussian_integral(_exponent.xreplace({y1: y1 + r1 * Y0, y2: y2 + r2 * Y0}), y1, y2)

spike = sp.log((1 - e * q2) / (1 - e * q1)) / 2
#: The mean that is due to Y₀, and the two weights divided by e, which stay distinct at e = 0.
work = (q1 - q2) * theta * Y0**2 / 2
spread = sp.sqrt((q1 - q2) ** 2 + 4 * (q1 - q2) * q2 / (1 - e * q2))
shapes = {side: (side * spread - (q1 - q2)) / 4 for side in (1, -1)}
weights = {side: e * shape for side, shape in shapes.items()}
variances = {side: 4 * work * (1 + 2 * weights[side]) * side * shapes[side] / spread for side in (1, -1)}
mean = spike + work + weights[1] + weights[-1]

FORMULAS = [
    Formula("ou_weight_plus", weights[1], "The first chi-square weight of the OU law; e = 1 − θ cov0."),
    Formula("ou_weight_minus", weights[-1], "The second chi-square weight of the OU law."),
]


@claim("Beyond the paper")
def normal_start_marginal() -> Statement:
    """The density at a later time, by integrating the transition density over the start."""
    mixed = log_gaussian_integral(log_normal(y1, Y0, cov0) + ou.log_density(y1, y, r1), y1)
    return equal(mixed, log_marginal(y, r1), WINDOW | START)


@claim("Beyond the paper", rests_on=[chi_square.term_is_a_noncentral_chi_square])
def normal_start_is_two_chi_square_terms() -> Statement:
    """Between the poles of the two terms the cgf is theirs. If e = 0 they have none."""
    terms = lam * mean + chi_square.pair_cgf(weights, variances)
    strip = {lam: between(1 / (2 * weights[-1]), 1 / (2 * weights[1]))}
    return equal(cgf, terms, WINDOW | {e: 1 - u3} | strip) & equal(cgf.subs(e, 0), terms.subs(e, 0), WINDOW)


@claim("Beyond the paper")
def normal_start_vertex_is_the_spike() -> Statement:
    """The two terms' offsets lead from the mean back to Δs*."""
    return equal(mean - chi_square.pair_offset(weights, variances), spike, WINDOW | START)


@claim("Beyond the paper")
def normal_start_fluctuation_relation() -> Statement:
    """M(−1) = 1 from any normal start, and a start in equilibrium produces no entropy."""
    return equal(sp.exp(cgf.subs(lam, -1)), 1, WINDOW | START) & equal(delta_s.subs({e: 0, Y0: 0}), 0, WINDOW)


@claim("Beyond the paper")
def point_start_is_the_papers_case() -> Statement:
    """With cov0 = 0 the terms give the paper's mgf."""
    return equal(cgf.subs(e, 1), ou.cgf, ou.STRIP)


_q1, _q2, drop, room1, room2, root, larger = sp.symbols("q1 q2 drop room1 room2 root larger", positive=True)
shape_plus, shape_minus, lift, _spike, _work = sp.symbols("shape_plus shape_minus lift spike work", real=True)
_STEPS = {
    _q1: sp.exp(-2 * theta * tau1),
    _q2: _q1 * sp.exp(-2 * theta * window),
    drop: -_q1 * expm1(-2 * theta * window),  # q₁ − q₂
    room1: theta * cov0 * _q1 - expm1(-2 * theta * tau1),  # 1 − e q₁
    room2: theta * cov0 * _q2 - expm1(-2 * theta * (tau1 + window)),
    lift: e * drop / room1,
    _spike: sp.Piecewise((log1p(lift), lift > -sp.S.Half), (sp.log(room2 / room1), True)) / 2,
}
#: The mean is of second order in e q₁. Below this, its usual form would lose three digits and more.
_NEAR = sp.Rational(1, 1024)


@kernel(theta, Y0, cov0, e, tau1, window)
def ou_terms() -> Definition:
    """The law of entropy production as two chi-square terms. Here e = 1 - theta cov0."""
    # (1 + 2w₊)(1 + 2w₋) = room1/room2, which gives the smaller factor without cancellation.
    product = room1 / room2
    factor_plus = sp.Piecewise((1 + 2 * e * shape_plus, e >= 0), (product / (1 + 2 * e * shape_minus), True))
    near_equilibrium = (log1pmx(lift) + lift * e * _q1) / 2
    return rewritten(
        spike=(spike, _spike),
        mean=(mean, _work + sp.Piecewise((near_equilibrium, sp.Abs(e * _q1) < _NEAR), (_spike - e * drop / 2, True))),
        w_plus=(weights[1], e * shape_plus),
        v_plus=(variances[1], 4 * _work * larger * shape_plus / root),
        w_minus=(weights[-1], e * shape_minus),
        v_minus=(variances[-1], -4 * _work * product * shape_minus / (larger * root)),
        steps={
            **_STEPS,
            _work: drop * theta * Y0**2 / 2,
            root: sp.sqrt(drop) * sp.sqrt(drop + 4 * _q2 / room2),
            shape_minus: -(drop + root) / 4,
            shape_plus: _q2 / (room2 * (1 + root / drop)),
            larger: factor_plus,
        },
        given=TIMES | START,
    )


@kernel(y1, y2, theta, Y0, cov0, e, tau1, window)
def ou_delta_s() -> Definition:
    """The entropy produced by a passage from y_1 to y_2."""

    def excess(end: sp.Expr, decay: sp.Expr, room: sp.Expr) -> sp.Expr:
        """(end − mean)²/variance − θ end², in which the leading terms would cancel at late times."""
        early = (end - decay * Y0) ** 2 / room - end**2
        late = decay * (decay * (e * end**2 + Y0**2) - 2 * end * Y0) / room
        return theta * sp.Piecewise((early, decay > sp.S.Half), (late, True))

    first, second = sp.symbols("r1 r2", positive=True)
    return rewritten(
        value=(delta_s, _spike + (excess(y2, second, room2) - excess(y1, first, room1)) / 2),
        steps={**_STEPS, first: TIMES[r1], second: TIMES[r2]},
        given=TIMES | START,
    )


@kernel(lam, theta, Y0, tau1, window)
def ou_cgf() -> Definition:
    """ln M for a point start. The mgf is finite only where the quadratic is positive."""
    quadratic, bend = sp.symbols("quadratic bend", real=True)
    # After an early start the quadratic is tiny near λ = −1, where its usual form cancels.
    near_minus_one = (1 + lam) * (1 - bend * lam) - lam * room1 / room2
    steps = {symbol: value.subs({cov0: 0, e: 1}) for symbol, value in _STEPS.items()}
    steps[bend] = _q2 * drop / room2
    steps[quadratic] = sp.Piecewise((near_minus_one, sp.Abs(lam + 1) < 1), (1 + lam * (drop - bend * lam), True))
    emitted = lam * _spike + drop * theta * Y0**2 * lam * (lam + 1) / (2 * quadratic) - sp.log(quadratic) / 2
    return rewritten(quadratic=(ou.denominator, quadratic), cgf=(ou.cgf, emitted), steps=steps, given=TIMES)
