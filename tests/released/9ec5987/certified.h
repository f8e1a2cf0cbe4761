/*
# format: symentropy-table
# format_version: 1
# version: 0.1.0
# digits: 12
# method: two independent evaluations in raised precision, agreeing to two digits more than shown; bounds by ball arithmetic
# inputs: model weights df at
# outputs: mgf sf sf_lower sf_upper
# row_count: 2
*/
#ifndef SYMENTROPY_TABLE_H
#define SYMENTROPY_TABLE_H

#include <math.h>

enum { SYMENTROPY_TABLE_ROWS = 2 };
enum {
    SYMENTROPY_COLUMN_MODEL,
    SYMENTROPY_COLUMN_WEIGHTS,
    SYMENTROPY_COLUMN_DF,
    SYMENTROPY_COLUMN_AT,
    SYMENTROPY_COLUMN_MGF,
    SYMENTROPY_COLUMN_SF,
    SYMENTROPY_COLUMN_SF_LOWER,
    SYMENTROPY_COLUMN_SF_UPPER,
    SYMENTROPY_TABLE_COLUMNS
};

/* The nearest doubles. NAN marks a cell that is not one number. */
static const double symentropy_table[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {NAN, NAN, 1.0, 1.0, INFINITY, 0.16373611302, 0.163736113020475, 0.163736113020479},
    {NAN, NAN, 2.5, 1.0, INFINITY, 0.204401923208, 0.204401923207693, 0.204401923207697},
};

/* Every digit. */
static const char *const symentropy_table_text[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {"chi-square", "[1 -2]", "1", "1", "inf", "0.163736113020", "0.163736113020475", "0.163736113020479"},
    {"chi-square", "[1 -2]", "2.5", "1", "inf", "0.204401923208", "0.204401923207693", "0.204401923207697"},
};

#endif
