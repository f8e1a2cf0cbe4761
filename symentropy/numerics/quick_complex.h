/* The complex square root and exponential with no branch and no library call, so that a loop over
   them is vectorised. Each is right to two units in the last place, on the range that it states. */
#ifndef SYMENTROPY_QUICK_COMPLEX_H
#define SYMENTROPY_QUICK_COMPLEX_H

#include <complex.h>

#include "vectors.h"

/* x + iy, without the product and the sum that writing it so would cost. */
#ifdef CMPLX
#define COMPLEX CMPLX
#else
#define COMPLEX(x, y) ((x) + I * (y))
#endif

/* A limit: quick_cexp needs both parts of its argument below this. */
static const double QUICK_EXP_RANGE = 700;

/* Adding this rounds a double to a whole number, and leaves that in its low bits. */
static const double ROUNDER = 0x1.8p52;
/* ln 2 and pi/2, each as a part whose small multiples are exact, and the rest. */
static const double LN2_HIGH = 0x1.62e42feep-1, LN2_LOW = 0x1.a39ef35793c76p-33;
static const double RIGHT_ANGLE_HIGH = 0x1.921fb544p0, RIGHT_ANGLE_LOW = 0x1.0b4611a626331p-34;
static const double INVERSE_FACTORIAL[] = {
    1, 1, 1 / 2., 1 / 6., 1 / 24., 1 / 120., 1 / 720., 1 / 5040., 1 / 40320., 1 / 362880., 1 / 3628800.,
    1 / 39916800., 1 / 479001600., 1 / 6227020800., 1 / 87178291200., 1 / 1307674368000.,
    1 / 20922789888000., 1 / 355687428096000.};

/* The principal root, for 1e-150 < |z| < 1e150. */
INLINED double complex quick_csqrt(double complex z)
{
    const double x = creal(z), y = cimag(z);
    const double larger = sqrt((sqrt(x * x + y * y) + fabs(x)) / 2), smaller = fabs(y) / (2 * larger);
    return COMPLEX(x < 0 ? smaller : larger, copysign(x < 0 ? larger : smaller, y));
}

/* A Taylor series beyond its first term: the sum of x^k / (first + step k)! for k from 1 to `terms`. */
INLINED double taylor_tail(double x, int first, int step, int terms)
{
    double odd = 0, even = 0; /* two chains of Horner's rule, which do not wait for each other */
#pragma GCC unroll 16
    for (int k = terms; k > 0; k--) {
        const double coefficient = INVERSE_FACTORIAL[first + step * k];
        double *sum = k % 2 ? &odd : &even;
        *sum = k > terms - 2 ? coefficient : *sum * (x * x) + coefficient;
    }
    return (odd + even * x) * x;
}

/* The series stop where their next terms are below 1e-17: for |r| < ln 2 / 2, and for |r| < pi / 4. */
enum { EXP_TERMS = 13, CIRCULAR_TERMS = 8 };

INLINED double quick_real_exp(double x)
{
    const double rounded = x * (1 / LN2_HIGH) + ROUNDER, doublings = rounded - ROUNDER;
    const double r = (x - doublings * LN2_HIGH) - doublings * LN2_LOW;
    return (1 + taylor_tail(r, 0, 1, EXP_TERMS)) * from_bits((bits_of(rounded) + 1023) << 52);
}

/* cos x + i sin x. */
INLINED double complex quick_rotation(double x)
{
    const double rounded = x * (1 / RIGHT_ANGLE_HIGH) + ROUNDER, quarters = rounded - ROUNDER;
    const double r = (x - quarters * RIGHT_ANGLE_HIGH) - quarters * RIGHT_ANGLE_LOW;
    const double cosine = 1 + taylor_tail(-r * r, 0, 2, CIRCULAR_TERMS);
    const double sine = r + r * taylor_tail(-r * r, 1, 2, CIRCULAR_TERMS);
    /* The two low bits of the number of quarter turns say whether to multiply by i, and by -1. */
    const double times_i = from_bits(bits_of(rounded) << 63 | bits_of(1.0));
    const double sign = from_bits(bits_of(rounded) >> 1 << 63 | bits_of(1.0));
    return COMPLEX(sign * (times_i < 0 ? -sine : cosine), sign * (times_i < 0 ? cosine : sine));
}

INLINED double complex quick_cexp(double complex z)
{
    return quick_real_exp(creal(z)) * quick_rotation(cimag(z));
}

#endif
