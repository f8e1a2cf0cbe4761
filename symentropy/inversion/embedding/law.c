/* Written by symentropy. ${name}.h describes the law, its error and its range. */
#include "${name}.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* A piece runs from its start to just before the next. Its variable is t = (x - origin) / unit; or, if the stretch is
   not zero, the stretch times the logarithm of that. Its polynomial in t gives the function, or its logarithm. */
enum { ${name}_ORIGIN, ${name}_UNIT, ${name}_STRETCH, ${name}_IS_LOGARITHM, ${name}_CONSTANT };

/* The tables cover [low, high]. The smaller tail is the cdf below the median, and the sf from there on. */
static const double ${name}_low = $low, ${name}_high = $high, ${name}_median = $median;
/* The pdf and the smaller tail at finite points below the tables, and above them. */
static const double ${name}_below = $below, ${name}_above = $above;
/* The least cdf and the least sf that have quantiles; and the quantiles of 0 and 1. */
static const double ${name}_least_lower = $least_cdf, ${name}_least_upper = $least_sf;
static const double ${name}_lowest = $lowest, ${name}_highest = $highest;
/* On a ring the density repeats after this distance. */
static const double ${name}_period = $period;

static const double ${name}_density_starts[$density_count] = {
$density_starts
};

static const double ${name}_density_pieces[$density_count][$density_columns] = {
$density_pieces
};

static const double ${name}_tail_starts[$tail_count] = {
$tail_starts
};

static const double ${name}_tail_pieces[$tail_count][$tail_columns] = {
$tail_pieces
};

/* A quicker way to most of that tail: polynomials on cells, eight to a binade of the distance from an anchor.
   Row 2 k is cell k above the anchor, and row 2 k + 1 is below it. A cell that is left out has zeros. */
static const double ${name}_anchor = $anchor, ${name}_at_the_anchor = $at_the_anchor;
static const uint64_t ${name}_first_cell = $first_cell, ${name}_cell_count = $cell_count;

static const double ${name}_cells[][12] = {
$cells
};

/* The last piece that starts at or before x. */
static inline int ${name}_find(const double *starts, int count, double x)
{
    int first = 0;
    while (count > 1) {
        const int half = count / 2;
        first += starts[first + half] <= x ? half : 0;
        count -= half;
    }
    return first;
}

static inline double ${name}_evaluate(const double *piece, int columns, double x)
{
    double t = (x - piece[${name}_ORIGIN]) / piece[${name}_UNIT];
    double even = piece[columns - 2], odd = piece[columns - 1], sum;
    if (fabs(piece[${name}_STRETCH]) > 0)
        t = piece[${name}_STRETCH] * log(t);
    for (int k = columns - 4; k >= ${name}_CONSTANT; k -= 2) {
        even = even * (t * t) + piece[k];
        odd = odd * (t * t) + piece[k + 1];
    }
    sum = even + t * odd;
    if (piece[${name}_IS_LOGARITHM] > 0)
        return exp(sum);
    return sum > 0 ? sum : 0;
}

static double ${name}_outside(double x)
{
    if (isnan(x))
        return x;
    return isinf(x) ? 0 : x < ${name}_low ? ${name}_below : ${name}_above;
}

static double ${name}_from_pieces(double x)
{
    if (!(x >= ${name}_low && x <= ${name}_high))
        return ${name}_outside(x);
    return ${name}_evaluate(${name}_tail_pieces[${name}_find(${name}_tail_starts, $tail_count, x)], $tail_columns, x);
}

static inline uint64_t ${name}_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* The cell is in the top 15 bits of the distance, and the place within it in the other 49. */
static inline double ${name}_smaller_tail(double x)
{
    const uint64_t bits = ${name}_bits(x - ${name}_anchor), cell = (bits << 1 >> 50) - ${name}_first_cell;
    if (cell < ${name}_cell_count && ${name}_cells[2 * cell + (bits >> 63)][0] > 0) {
        const double *c = ${name}_cells[2 * cell + (bits >> 63)];
        const double t = (double)(int64_t)(bits << 15 >> 15) / 281474976710656.0 - 1, t2 = t * t, t4 = t2 * t2;
        const double first = c[0] + t * c[1] + t2 * (c[2] + t * c[3]);
        const double second = c[4] + t * c[5] + t2 * (c[6] + t * c[7]);
        const double third = c[8] + t * c[9] + t2 * (c[10] + t * c[11]);
        return first + t4 * (second + t4 * third);
    }
    return bits << 1 == 0 ? ${name}_at_the_anchor : ${name}_from_pieces(x);
}

double ${name}_pdf(double x)
{
    if (isfinite(${name}_period) && isfinite(x) && (x < 0 || x > ${name}_period))
        x = fmod(x, ${name}_period) + (fmod(x, ${name}_period) < 0 ? ${name}_period : 0);
    if (!(x >= ${name}_low && x <= ${name}_high))
        return ${name}_outside(x);
    return ${name}_evaluate(
        ${name}_density_pieces[${name}_find(${name}_density_starts, $density_count, x)], $density_columns, x);
}

/* The side of the median is as random as the points, so these two have no branch on it. */
double ${name}_cdf(double x)
{
    return fabs((x >= ${name}_median) - ${name}_smaller_tail(x));
}

double ${name}_sf(double x)
{
    return fabs((x < ${name}_median) - ${name}_smaller_tail(x));
}

/* The doubles in their order, as consecutive integers; and the way back. */
static uint64_t ${name}_rank(double x)
{
    const uint64_t sign = UINT64_C(1) << 63, bits = ${name}_bits(x);
    return bits & sign ? sign - (bits - sign) : sign + bits;
}

static double ${name}_ranked(uint64_t rank)
{
    const uint64_t sign = UINT64_C(1) << 63, bits = rank < sign ? sign + (sign - rank) : rank - sign;
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Bisection among the doubles, which lands exactly on an atom, and takes at most 64 steps. */
double ${name}_ppf(double p)
{
    uint64_t low = ${name}_rank(${name}_low) - 1, high = ${name}_rank(${name}_high);
    if (!(p >= 0 && p <= 1))
        return NAN;
    if (p <= 0 || p >= 1)
        return p <= 0 ? ${name}_lowest : ${name}_highest;
    if (p < ${name}_least_lower || p > 1 - ${name}_least_upper)
        return NAN;
    while (high - low > 1) {
        const uint64_t middle = low + (high - low) / 2;
        const double x = ${name}_ranked(middle), tail = ${name}_smaller_tail(x);
        /* Short of the far tail, the cdf as it is rounded counts too, so that ppf(cdf(atom)) is the atom. */
        if (x < ${name}_median ? tail >= p : tail <= 1 - p || (p < 0.9999 && 1 - tail >= p))
            high = middle;
        else
            low = middle;
    }
    return ${name}_ranked(high);
}
