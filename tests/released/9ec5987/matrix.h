/*
# format: symentropy-table
# format_version: 1
# version: 0.1.0
# digits: 30
# method: two independent evaluations in raised precision, agreeing to two digits more than shown
# inputs: model theta y0 t1 t2 kind at
# outputs: cdf logpdf
# row_count: 2
*/
#ifndef SYMENTROPY_TABLE_H
#define SYMENTROPY_TABLE_H

#include <math.h>

enum { SYMENTROPY_TABLE_ROWS = 2 };
enum {
    SYMENTROPY_COLUMN_MODEL,
    SYMENTROPY_COLUMN_THETA,
    SYMENTROPY_COLUMN_Y0,
    SYMENTROPY_COLUMN_T1,
    SYMENTROPY_COLUMN_T2,
    SYMENTROPY_COLUMN_KIND,
    SYMENTROPY_COLUMN_AT,
    SYMENTROPY_COLUMN_CDF,
    SYMENTROPY_COLUMN_LOGPDF,
    SYMENTROPY_TABLE_COLUMNS
};

/* The nearest doubles. NAN marks a cell that is not one number. */
static const double symentropy_table[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {NAN, NAN, NAN, 0.3333333333333333, INFINITY, NAN, -1000000.0, 0.0, -1220479.9119960424},
    {NAN, NAN, NAN, 0.3333333333333333, INFINITY, NAN, INFINITY, 1.0, -INFINITY},
};

/* Every digit. */
static const char *const symentropy_table_text[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {"ou", "[1 2; 0 1]", "[-1 0.1000000000000000055511151231257827021181583404541015625]", "1/3", "inf", "excess", "-1000000", "1.66861823706073054968627262123e-530048", "-1220479.91199604241009245664672"},
    {"ou", "[1 2; 0 1]", "[-1 0.1000000000000000055511151231257827021181583404541015625]", "1/3", "inf", "excess", "inf", "1.00000000000000000000000000000", "-inf"},
};

#endif
