"""Closed forms for the many-digit solver, in mpmath, and the measure of a value against them."""

import mpmath as mp

import symentropy as se

WHOLE_LINE = ("-inf", "inf")


def units_off(value, truth):
    """The error of a printed value, in units of its last digit."""
    with mp.workdps(value.digits + 20):
        truth = mp.mpf(truth)
        return float(
            abs(mp.mpf(str(value)) - truth) / mp.mpf(10) ** (mp.floor(mp.log10(abs(truth))) + 1 - value.digits)
        )


def forced_ou(theta="1"):
    """A domain keeps a linear force from the solvers for linear forces."""
    return se.Diffusion(potential=f"({theta}) y^2/2", domain=WHOLE_LINE)


def square_root(a):
    return se.Diffusion(drift=f"{a} - x", volatility="sqrt(2x)", domain=(0, "inf"))


def square_root_pdf(a, x0, t, x):
    """Feller's density, at mpmath's current precision."""
    a, x0, t, x = map(mp.mpf, (a, x0, t, x))
    c = 1 / -mp.expm1(-t)
    u, v = c * x0 * mp.exp(-t), c * x
    return c * mp.exp(-u - v) * (v / u) ** ((a - 1) / 2) * mp.besseli(a - 1, 2 * mp.sqrt(u * v))


def square_root_cdf(a, x0, t, x):
    """A Poisson mixture of gamma laws."""
    a, x0, t, x = map(mp.mpf, (a, x0, t, x))
    c = 1 / -mp.expm1(-t)
    u = c * x0 * mp.exp(-t)
    terms = range(int(3 * u) + 2 * mp.mp.dps)
    return mp.fsum(mp.exp(-u) * u**k / mp.factorial(k) * mp.gammainc(a + k, 0, c * x, regularized=True) for k in terms)


def square_root_mgf(a, x0, t, lam):
    """E exp(λX) at the time t."""
    a, x0, t, lam = map(mp.mpf, (a, x0, t, lam))
    rest = 1 + lam * mp.expm1(-t)
    return rest**-a * mp.exp(lam * x0 * mp.exp(-t) / rest)


def sech_squared_pdf(y0, t, y):
    """Under the force −2 tanh y: one bound state, and a continuum that reflects nothing."""
    y0, t, y = map(mp.mpf, (y0, t, y))
    free = mp.cosh(y0) / mp.cosh(y) * mp.exp(-t) * mp.npdf(y, y0, mp.sqrt(2 * t))
    window = mp.ncdf((y - y0 + 2 * t) / mp.sqrt(2 * t)) - mp.ncdf((y - y0 - 2 * t) / mp.sqrt(2 * t))
    return free + mp.sech(y) ** 2 / 2 * window


def ring_scgf(depth, force, lam, modes=60):
    """For U = −depth cos y, the scgf of the distance moved, by a continued fraction in Fourier modes."""
    depth, force, lam = map(mp.mpf, (depth, force, lam))

    def diagonal(n):
        return (1j * n + lam) * (1j * n + lam + force)

    def coupling(n):
        return (1j * n + lam) * (1j * (n + 1) + lam) * depth**2 / 4

    def miss(value):
        tail = 0
        for n in range(modes, 0, -1):
            tail = coupling(n - 1) / (value - diagonal(n) - tail)
        return value - diagonal(0).real - 2 * tail.real

    guess = se.Diffusion(potential=f"-{depth} cos(y)", force=str(force), period="2 pi").long_time("current", field="1")
    rough = mp.mpf(guess.scgf(float(lam)))
    return mp.findroot(miss, (rough, rough * (1 + mp.mpf("1e-9"))))
