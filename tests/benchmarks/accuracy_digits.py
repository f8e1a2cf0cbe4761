"""The many-digit solver on seeded problems: the true error of each value, in units of its last digit.

Three families have closed forms. In the fourth the truth is the same solver with twelve digits more.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import mpmath as mp
import numpy as np
from digit_cases import WHOLE_LINE, ring_scgf, square_root, square_root_cdf, square_root_pdf, units_off

import symentropy as se


def draw(generator, low, high):
    """A fraction that doubles hold exactly."""
    return Fraction(round(64 * generator.uniform(low, high)), 64)


def trap(generator, digits):
    """A harmonic trap off the origin, in units over twelve decades, at a temperature."""
    length, time = (Fraction(10) ** int(generator.integers(-6, 7)) for _ in range(2))
    centre, temperature = draw(generator, -50, 50) * length, draw(generator, 0.5, 3)
    given = {"potential": "((y - c)/l)^2/2", "c": centre, "l": length, "kappa": length**2 / time}
    ours, closed = (se.Diffusion(**given, temperature=temperature, **more) for more in ({"domain": WHOLE_LINE}, {}))
    y0, t1 = centre + length * draw(generator, -3, 3), time * draw(generator, 0.1, 2)
    t2, y = t1 + time * draw(generator, 0.3, 2), centre + length * draw(generator, -5, 5)
    quantity = generator.choice(["heat", "entropy"])
    state, true_state = ours.state(y0, t2).reference(digits), closed.state(y0, t2).reference(digits + 6)
    law, true_law = (getattr(each, quantity)(y0, t1, t2) for each in (ours, closed))
    many, truth, s = (
        law.reference(digits),
        true_law.reference(digits + 6),
        true_law.ppf(generator.uniform(0.001, 0.999)),
    )
    lam = draw(generator, 0.05, 0.2) * int(generator.choice([-1, 1]))
    yield from ((getattr(state, name)(y), getattr(true_state, name)(y)) for name in ("pdf", "cdf", "sf"))
    yield from ((many.cumulant(n), truth.cumulant(n)) for n in (1, 3))
    yield many.mgf(lam), truth.mgf(lam)
    yield law.reference(digits // 2).cdf(s), truth.cdf(s)


def feller(generator, digits):
    a, x0, t, x = draw(generator, 0.3, 4), draw(generator, 0.05, 4), draw(generator, 0.1, 3), draw(generator, 0.02, 6)
    state, numbers = square_root(a).state(x0, t).reference(digits), [*map(float, (a, x0, t, x))]
    yield state.pdf(x), square_root_pdf(*numbers)
    yield state.cdf(x), square_root_cdf(*numbers)


def ring(generator, digits):
    depth, force, lam = draw(generator, 0.5, 6), draw(generator, 0.2, 4), draw(generator, 0.1, 2)
    model = se.Diffusion(potential=f"-{depth} cos(y)", force=str(force), period="2 pi")
    yield model.long_time("current", field="1").reference(digits).scgf(lam), ring_scgf(*map(float, (depth, force, lam)))


def wells(generator, digits):
    """Wells with ripples, or walls with a mobility that varies."""
    a, b, c = draw(generator, 0.3, 3), draw(generator, -1, 1), draw(generator, 0, 0.5)
    more = {"domain": (-1, 2), "kappa": "1 + y^2/2"} if generator.random() < 0.4 else {}
    model = se.Diffusion(potential=f"{a} (y^2 - 1)^2 + ({b}) y + {c} cos(4y)", **more)
    y0, t, y = draw(generator, -1, 1.5), draw(generator, 0.1, 3), draw(generator, -1, 1.8)
    for asked, name, point in [
        (model.state(y0, t), "pdf", y),
        (model.current(y0, 0, t, field="cos(y)", rate="y^2"), "mgf", b or 1),
        (model.entropy(y0, t / 2, t), "cumulant", 2),
        (model.long_time("current", rate="sin(y)"), "scgf", 3 * b or 1),
    ]:
        yield tuple(getattr(asked.reference(each), name)(point) for each in (digits // 2, digits // 2 + 12))


FAMILIES = trap, feller, ring, wells


def errors(seed):
    generator = np.random.default_rng(seed)
    with mp.workdps(70), warnings.catch_warnings(action="ignore"):
        pairs = FAMILIES[seed % len(FAMILIES)](generator, int(generator.integers(6, 33)))
        return [units_off(value, truth) for value, truth in pairs]


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or [48]))
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(seeds, pool.map(errors, seeds)))
    for k, family in enumerate(FAMILIES):
        values = [each for seed, row in found.items() if seed % len(FAMILIES) == k for each in row]
        print(f"{family.__name__:8}{len(values):5} values; the worst is off by {max(values, default=0):.3f} of a unit")
    raise SystemExit(any(each > 0.51 for row in found.values() for each in row))
