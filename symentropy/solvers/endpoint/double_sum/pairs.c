/* The paper's double sum: every pair of points adds its weight to the bin of its entropy.

   In units of a bin, a pair's entropy is (A + f) - (B + g), with whole parts A and B, so its bin is
   A - B, or one less if g > f. The columns come sorted by b. All those with the same B can then be
   summed in registers, for a few rows at once, and the bins are touched once for each run. */

#include "vectors.h"

enum { GROUPS = 2, BLOCK = GROUPS * LANES };

struct column {
    double whole, fraction; /* B and g */
    double b, lift;         /* b, and exp(b - max b) */
    double to, offset;      /* its part of T, and where its entries start in the table */
};

struct row {
    double whole, fraction, weight; /* A, f, and the density at the first point */
    double from;                    /* its part of T */
};

/* T is from * to * table[offset + j] if there is a table, and else exp(from + to - |source - target|^2). */
struct pairs {
    size_t rows, columns, dimension, bins;
    const struct row *row;
    const struct column *column;
    const double *sources, *targets, *table; /* sources by axis, targets by column */
};

/* exp(x) to 1e-14 for x below 700. It gives zero below exp(-700). */
INLINED void quick_exp(lanes *x)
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
INLINED void add_to_bins(double *bins, double last, const lanes *whole, double less, const lanes *weight,
                               const lanes *run)
{
    const lanes mass = *run * *weight, place = *whole - less, top = last + (lanes){0};
    const lane_bits over = (lane_bits)(place > last), inside = (lane_bits)(place > 0) & ~over;
    /* Adding 2^52 leaves a whole number in the low bits. */
    const lane_bits index = (lane_bits)((lanes)(((lane_bits)place & inside) | ((lane_bits)top & over)) + 0x1p52);
    for (int i = 0; i < LANES; i++)
        bins[LANES * (size_t)(uint32_t)index[i] + (size_t)i] += mass[i];
}

/* LANES rows, and their running sums. */
struct group {
    lanes whole, fraction, weight, from, total, first, second, lifted, run, spilled;
};

INLINED void add_column(const struct pairs *pairs, size_t j, size_t k, struct group *group)
{
    const struct column *column = pairs->column + k;
    lanes density;
    if (pairs->table)
        density = group->from * column->to * *(const lanes *)(pairs->table + (size_t)(int64_t)column->offset + j);
    else {
        density = group->from + column->to;
        for (size_t axis = 0; axis < pairs->dimension; axis++) {
            const lanes source = *(const lanes *)(pairs->sources + axis * pairs->rows + j);
            const lanes distance = source - pairs->targets[k * pairs->dimension + axis];
            density -= distance * distance;
        }
        quick_exp(&density);
    }
    const lanes moment = density * column->b;
    const lanes below = (lanes)((lane_bits)density & (lane_bits)(group->fraction < column->fraction));
    group->total += density, group->lifted += density * column->lift;
    group->first += moment, group->second += moment * column->b;
    group->run += density - below, group->spilled += below;
}

/* What spilled belongs with the next whole part, so it is carried over if that comes next. */
INLINED void end_run(double *bins, double last, double whole, int carry, struct group *group)
{
    add_to_bins(bins, last, &group->whole, whole, &group->weight, &group->run);
    if (!carry)
        add_to_bins(bins, last, &group->whole, whole + 1, &group->weight, &group->spilled);
    group->run = carry ? group->spilled : (lanes){0}, group->spilled = (lanes){0};
}

/* Rows j to j + BLOCK - 1. For each, `sums` gets the sums over the columns of T, T b, T b^2 and T lift. */
DISPATCHED static void bin_rows(const struct pairs *shared, size_t j, double *bins, double *sums)
{
    const struct pairs pairs = *shared; /* a copy, which no store to the bins can alias */
    const double last = (double)(pairs.bins - 1);
    struct group groups[GROUPS];
    double least = INFINITY, most = -INFINITY;
    memset(groups, 0, sizeof groups);
    for (int i = 0; i < BLOCK; i++) {
        const struct row row = pairs.row[j + (size_t)i];
        struct group *group = &groups[i / LANES];
        group->whole[i % LANES] = row.whole, group->fraction[i % LANES] = row.fraction;
        group->weight[i % LANES] = row.weight, group->from[i % LANES] = row.from;
        least = fmin(least, row.whole), most = fmax(most, row.whole);
    }
    struct group one = groups[0], two = groups[1];
    for (size_t k = 0; k < pairs.columns; k++) {
        add_column(&pairs, j, k, &one);
        add_column(&pairs, j + LANES, k, &two);
        const double whole = pairs.column[k].whole, next = k + 1 < pairs.columns ? pairs.column[k + 1].whole : NAN;
        /* While every row is above the bins, or once all are below them, the runs need not be told apart. */
        if (next == whole || next < least - last - 1 || (whole > most && next > most))
            continue;
        end_run(bins, last, whole, next == whole + 1, &one);
        end_run(bins, last, whole, next == whole + 1, &two);
    }
    groups[0] = one, groups[1] = two;
    for (int i = 0; i < BLOCK; i++, sums += 4) {
        const struct group *group = &groups[i / LANES];
        sums[0] = group->total[i % LANES], sums[1] = group->first[i % LANES];
        sums[2] = group->second[i % LANES], sums[3] = group->lifted[i % LANES];
    }
}
