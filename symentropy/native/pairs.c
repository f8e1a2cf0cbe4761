/* The paper's double sum: every pair of points adds its weight to the bin of its entropy.

   In units of a bin, a pair's entropy is (A + f) - (B + g), with whole parts A and B, so its bin is
   A - B, or one less if g > f. The columns come sorted by b. All those with the same B can then be
   summed in registers, for a few rows at once, and the bins are touched once for each run. */

#include "vectors.h"

struct column {
    double whole, fraction; /* B and g */
    double b, lift;         /* b, and exp(b - max b) */
    double to, offset;      /* its part of T, and where its entries start in the table */
};

struct row {
    double whole, fraction, weight; /* A, f, and the density at the first point */
    double from;                    /* its part of T */
};

/* T is from * to * table[offset + j] if there is a table, and else exp(from + to - |origin - target|^2). */
struct pairs {
    size_t rows, columns, dimension, bins;
    const struct row *row;
    const struct column *column;
    const double *origins, *targets, *table; /* origins by axis, targets by column */
};

/* exp(x) to 1e-14 for x below 700. It gives zero below exp(-700). */
static inline void quick_exp(lanes *x)
{
    const double magic = 0x1.8p52;
    const lanes shifted = *x * 1.4426950408889634 + magic, n = shifted - magic;
    const lanes r = (*x - n * 0x1.62e42feep-1) - n * 0x1.a39ef35793c76p-33, r2 = r * r, r4 = r2 * r2;
    const lanes low = (1 + r) + r2 * (0.5 + r * (1.0 / 6));
    const lanes middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    const lanes high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    const lanes power = (lanes)(((lane_bits)shifted + 1023) << 52);
    *x = (lanes)((lane_bits)((low + r4 * (middle + r4 * high)) * power) & (lane_bits)(*x > -700));
}

/* Neighbouring rows mostly hit the same bin. Each lane has its own copy, so that no addition waits. */
static inline void add_to_bins(double *bins, double last, const lanes *whole, double less, const lanes *weight,
                               const lanes *run)
{
    const lanes mass = *run * *weight, place = *whole - less, top = last + (lanes){0};
    const lane_bits over = (lane_bits)(place > last), inside = (lane_bits)(place > 0) & ~over;
    /* Adding 2^52 leaves a whole number in the low bits. */
    const lane_bits index = (lane_bits)((lanes)(((lane_bits)place & inside) | ((lane_bits)top & over)) + 0x1p52);
    for (int i = 0; i < LANES; i++)
        bins[LANES * (size_t)(uint32_t)index[i] + (size_t)i] += mass[i];
}

/* Rows j to j + LANES - 1. For each, `sums` gets the sums over the columns of T, T b, T b^2 and T lift. */
DISPATCHED static void bin_rows(const struct pairs *pairs, size_t j, double *bins, double *sums)
{
    const struct row *row = pairs->row + j;
    const double last = (double)(pairs->bins - 1), *table = pairs->table;
    lanes whole = {0}, fraction = {0}, weight = {0}, from = {0};
    lanes total = {0}, first = {0}, second = {0}, lifted = {0}, run = {0}, spilled = {0};
    for (int i = 0; i < LANES; i++)
        whole[i] = row[i].whole, fraction[i] = row[i].fraction, weight[i] = row[i].weight, from[i] = row[i].from;
    for (size_t k = 0; k < pairs->columns; k++) {
        const struct column *column = pairs->column + k;
        lanes density;
        if (table)
            density = from * column->to * *(const lanes *)(table + (size_t)(int64_t)column->offset + j);
        else {
            density = from + column->to;
            for (size_t axis = 0; axis < pairs->dimension; axis++) {
                const lanes origin = *(const lanes *)(pairs->origins + axis * pairs->rows + j);
                const lanes distance = origin - pairs->targets[k * pairs->dimension + axis];
                density -= distance * distance;
            }
            quick_exp(&density);
        }
        const lanes moment = density * column->b, below = (lanes)((lane_bits)density & (lane_bits)(fraction < column->fraction));
        total += density, first += moment, second += moment * column->b, lifted += density * column->lift;
        run += density - below, spilled += below;
        /* What spilled belongs with the next whole part, so it is carried over if that comes next. */
        const double step = k + 1 < pairs->columns ? column[1].whole - column->whole : 2;
        if (step == 0)
            continue;
        add_to_bins(bins, last, &whole, column->whole, &weight, &run);
        run = spilled, spilled = (lanes){0};
        if (step > 1) {
            add_to_bins(bins, last, &whole, column->whole + 1, &weight, &run);
            run = (lanes){0};
        }
    }
    for (int i = 0; i < LANES; i++, sums += 4)
        sums[0] = total[i], sums[1] = first[i], sums[2] = second[i], sums[3] = lifted[i];
}
