/*
# format: symentropy-table
# format_version: 2
# version: 0.1.0
# digits: 45
# method: two independent evaluations in raised precision, agreeing to two digits more than shown
# inputs: model theta y0 of potential t1 t2 digits at
# outputs: pdf cumulant
# row_count: 3
*/
#ifndef SYMENTROPY_TABLE_H
#define SYMENTROPY_TABLE_H

#include <math.h>

enum { SYMENTROPY_TABLE_ROWS = 3 };
enum {
    SYMENTROPY_COLUMN_MODEL,
    SYMENTROPY_COLUMN_THETA,
    SYMENTROPY_COLUMN_Y0,
    SYMENTROPY_COLUMN_OF,
    SYMENTROPY_COLUMN_POTENTIAL,
    SYMENTROPY_COLUMN_T1,
    SYMENTROPY_COLUMN_T2,
    SYMENTROPY_COLUMN_DIGITS,
    SYMENTROPY_COLUMN_AT,
    SYMENTROPY_COLUMN_PDF,
    SYMENTROPY_COLUMN_CUMULANT,
    SYMENTROPY_TABLE_COLUMNS
};

/* The nearest doubles. NAN marks a cell that is not one number. */
static const double symentropy_table[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {NAN, 1.0, NAN, NAN, NAN, NAN, NAN, NAN, 0.0, 0.3989422804014327, NAN},
    {NAN, NAN, NAN, NAN, NAN, 0.0, 2.0, 12.0, 1.0, NAN, 1.13533528324},
    {NAN, NAN, NAN, NAN, NAN, 0.0, 2.0, 12.0, 2.0, NAN, 2.27067056647},
};

/* Every digit. */
static const char *const symentropy_table_text[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {"ou", "1", "stationary", "position", "", "", "", "", "0", "0.398942280401432677939946059934381868475858631", ""},
    {"diffusion", "", "stationary", "work", "(y - t)^2/2", "0", "2", "12", "1", "", "1.13533528324"},
    {"diffusion", "", "stationary", "work", "(y - t)^2/2", "0", "2", "12", "2", "", "2.27067056647"},
};

#endif
