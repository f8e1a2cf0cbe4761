/* A function tabulated as polynomials on cells, eight to a binade of the distance from an anchor.
   The cell and the place within it are read off the bits of that distance. */

#include "vectors.h"

enum { TABLE_ORDER = 12, CELL_SHIFT = 49 };

/* Row 2 k + 1 is cell first + k below the anchor, and row 2 k above it. Other points give NaN. */
DISPATCHED static void look_up(const double *points, size_t count, double anchor, double anchor_low,
                               uint64_t first, const double *rows, uint64_t cells, double *values)
{
    for (size_t i = 0; i < count; i++) {
        const uint64_t bits = bits_of((points[i] - anchor) - anchor_low);
        const uint64_t cell = (bits << 1 >> (CELL_SHIFT + 1)) - first;
        if (cell >= cells) {
            values[i] = NAN;
            continue;
        }
        const lanes *row = (const lanes *)(rows + TABLE_ORDER * (2 * cell + (bits >> 63)));
        const double t = from_bits(bits << (64 - CELL_SHIFT) >> 12 | bits_of(2.0)) - 3; /* in [-1, 1) */
        const double square = t * t, fourth = square * square;
        const lanes sum = row[0] + fourth * (row[1] + fourth * row[2]);
        values[i] = (sum[0] + t * sum[1]) + square * (sum[2] + t * sum[3]);
    }
}
