/*
# format: symentropy-table
# format_version: 1
# version: 0.1.0
# digits: 4
# method: two independent evaluations in raised precision, agreeing to two digits more than shown
# inputs: model force y0 t1 t2 density at
# outputs: cdf
# row_count: 1
*/
#ifndef SYMENTROPY_TABLE_H
#define SYMENTROPY_TABLE_H

#include <math.h>

enum { SYMENTROPY_TABLE_ROWS = 1 };
enum {
    SYMENTROPY_COLUMN_MODEL,
    SYMENTROPY_COLUMN_FORCE,
    SYMENTROPY_COLUMN_Y0,
    SYMENTROPY_COLUMN_T1,
    SYMENTROPY_COLUMN_T2,
    SYMENTROPY_COLUMN_DENSITY,
    SYMENTROPY_COLUMN_AT,
    SYMENTROPY_COLUMN_CDF,
    SYMENTROPY_TABLE_COLUMNS
};

/* The nearest doubles. NAN marks a cell that is not one number. */
static const double symentropy_table[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {NAN, NAN, 1.0, 0.25, 0.5, NAN, 0.0, 0.2736},
};

/* Every digit. */
static const char *const symentropy_table_text[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {"diffusion", "0-k y, k = 2", "1", "0.25", "0.5", "product", "0", "0.2736"},
};

#endif
