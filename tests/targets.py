"""A kernel in its three targets, and seeded random kernels on which to compare them."""

import ctypes
import random
import subprocess

import mpmath
import numpy as np
import sympy as sp

from symentropy.codegen import Kernel, expm1, log1p, log1pmx, log_cosh, log_erfc, logaddexp, tree
from symentropy.codegen.python_printers import compiled

FLAGS = ["-std=c99", "-O2", "-Wall", "-Wextra", "-pedantic", "-Werror"]
x, y = sp.symbols("x y", real=True)
z, k = sp.Symbol("z"), sp.Symbol("k", integer=True)


def build(folder, kernels, driver=""):
    """The C kernels as a shared library, with a user's own file beside them."""
    tree.write(tree.generated_files({"probe": kernels}), folder)
    (folder / "driver.c").write_text(f'#include <complex.h>\n#include "c/probe.h"\n{driver}')
    command = ["cc", *FLAGS, "-shared", "-fPIC", "c/probe.c", "driver.c", "-o", "probe.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "probe.so"))


def in_all_targets(folder, formulas):
    """For each formula in the real x and y and the complex z, a function that gives its three values."""
    kernels = [
        Kernel(f"f{n}", "", (x, y, z), (z,), lambda formula=formula: formula) for n, formula in enumerate(formulas)
    ]
    driver = "".join(
        f"void call{n}(const double *in, double complex *out) {{ *out = f{n}(in[0], in[1], *out); }}\n"
        for n in range(len(kernels))
    )
    library = build(folder, kernels, driver)

    def evaluator(n):
        in_numpy, in_mpmath = compiled(kernels[n]), compiled(kernels[n], "mpmath")

        def values(at_x, at_y=0.0, at_z=0j, bits=120):
            out = (ctypes.c_double * 2)(at_z.real, at_z.imag)
            getattr(library, f"call{n}")((ctypes.c_double * 2)(at_x, at_y), out)
            with np.errstate(all="ignore"), mpmath.workprec(bits):
                return complex(in_numpy(at_x, at_y, at_z)), complex(*out), complex(in_mpmath(at_x, at_y, at_z))

        return values

    return [evaluator(n) for n in range(len(kernels))]


ANYWHERE = [sp.exp, sp.log, sp.sqrt, sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.tanh, sp.coth, sp.sech, sp.sinc, expm1]
ANYWHERE += [
    sp.asin,
    sp.acos,
    sp.atan,
    sp.asinh,
    sp.acosh,
    sp.atanh,
    log1p,
    log1pmx,
    sp.cbrt,
    lambda a: 1 / a,
    lambda a: -a,
]
ON_THE_LINE = [
    sp.erf,
    sp.erfc,
    sp.gamma,
    sp.loggamma,
    sp.factorial,
    sp.sign,
    sp.floor,
    sp.ceiling,
    sp.Heaviside,
    sp.Abs,
]
ON_THE_LINE += [log_cosh, log_erfc, lambda a: sp.Sum(a**k / (k + 1), (k, 0, 3))]
OF_TWO = [sp.Add, sp.Mul, sp.Pow, lambda a, b: a - b]
OF_TWO_REALS = [sp.atan2, sp.besseli, sp.besselk, logaddexp, lambda a, b: sp.Max(a, b, evaluate=False)]
OF_TWO_REALS += [lambda a, b: sp.Min(a, b, evaluate=False), lambda a, b: sp.Piecewise((a, x < y), (b, True))]


def random_formula(seed):
    generator = random.Random(seed)

    def grow(depth, is_complex):
        if not depth:
            leaf = generator.choice([z, z, -z, 1 - z, x] if is_complex else [x, y])
            return leaf * generator.choice([1, 1, 2, sp.Rational(-1, 3)])
        if generator.random() < 0.6:
            return generator.choice(ANYWHERE + ([] if is_complex else ON_THE_LINE))(grow(depth - 1, is_complex))
        operation = generator.choice(OF_TWO + ([] if is_complex else OF_TWO_REALS))
        return operation(grow(depth - 1, is_complex), grow(generator.randrange(depth), is_complex))

    return grow(generator.choice([1, 2, 2, 3]), generator.random() < 0.4)


#: Both signs, whole numbers, and z on both axes with both signs of zero.
POINTS = [(0.3125, 1.75, 0.375 + 0.625j), (-1.375, 2.0, complex(2.25, 0.0)), (2.625, -0.4375, complex(-3.5, -0.0))]
POINTS += [
    (-0.6875, -2.3125, complex(0.0, 1.625)),
    (3.0, 0.5625, complex(-0.0, -2.75)),
    (1.25, 0.25, complex(2.25, -0.0)),
]


def disagreements(folder, seeds):
    """Where the targets differ, and how many values were compared.

    A point is left out if it is a pole, if a part of the formula is infinite there in doubles, or if mpmath's own
    value changes between 53 bits and 120: there a rounding decides the result, in any arithmetic.
    """
    formulas = [formula for formula in map(random_formula, seeds) if not formula.has(sp.zoo, sp.nan)]
    found, count = [], 0
    for formula, values in zip(formulas, in_all_targets(folder, formulas)):
        for point in POINTS:
            try:
                (*doubles, truth), rough = values(*point), values(*point, bits=53)[2]
            except (ZeroDivisionError, ValueError, OverflowError):
                continue
            if np.isinf(truth) or np.isinf(rough) or not are_close(rough, truth, 1e-13):
                continue
            if all(are_close(value, truth, 1e-10) for value in doubles):
                count += 1
            elif not has_an_infinite_part(formula, point):
                count += 1
                found.append((formula, point, doubles, truth))
    return found, count


def has_an_infinite_part(formula, point):
    """Whether mpmath finds a pole inside the formula, or a value that no double can hold."""
    parts = (part for part in formula.atoms(sp.Function, sp.Pow) if k not in part.free_symbols)
    kernels = (Kernel("part", "", (x, y, z), (z,), lambda part=part: part) for part in parts)
    return any(abs(compiled(kernel, "mpmath")(*point)) > np.finfo(float).max for kernel in kernels)


def are_close(value, truth, rtol):
    return bool(np.isnan(value)) if np.isnan(truth) else abs(value - truth) <= rtol * abs(truth) + 1e-300
