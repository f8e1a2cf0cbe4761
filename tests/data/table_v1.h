/*
# format: symentropy-table
# format_version: 1
# version: 0.1.0
# digits: 20
# method: two independent evaluations in raised precision, agreeing to two digits more than shown
# inputs: model theta y0 t1 t2 at
# outputs: pdf cdf
# row_count: 4
*/
#ifndef SYMENTROPY_TABLE_H
#define SYMENTROPY_TABLE_H

#include <math.h>

enum { SYMENTROPY_TABLE_ROWS = 4 };
enum {
    SYMENTROPY_COLUMN_MODEL,
    SYMENTROPY_COLUMN_THETA,
    SYMENTROPY_COLUMN_Y0,
    SYMENTROPY_COLUMN_T1,
    SYMENTROPY_COLUMN_T2,
    SYMENTROPY_COLUMN_AT,
    SYMENTROPY_COLUMN_PDF,
    SYMENTROPY_COLUMN_CDF,
    SYMENTROPY_TABLE_COLUMNS
};

/* The nearest doubles. NAN marks a cell that is not one number. */
static const double symentropy_table[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {NAN, 1.0, 1.0, 0.125, 0.25, -1.0, 0.059335467250279376, 0.0336082580169816},
    {NAN, 1.0, 1.0, 0.125, 0.25, 0.3, 1.9036416235908098, 0.5193071974573683},
    {NAN, 0.3333333333333333, 1.0, 0.125, 0.25, -1.0, 0.05793387781281081, 0.03352756795042487},
    {NAN, 0.3333333333333333, 1.0, 0.125, 0.25, 0.3, 1.6217028567334024, 0.45666943878502797},
};

/* Every digit. */
static const char *const symentropy_table_text[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS] = {
    {"ou", "1", "1", "0.125", "0.25", "-1", "0.059335467250279373904", "0.033608258016981596882"},
    {"ou", "1", "1", "0.125", "0.25", "0.3", "1.9036416235908096931", "0.51930719745736829322"},
    {"ou", "1/3", "1", "0.125", "0.25", "-1", "0.057933877812810813959", "0.033527567950424872843"},
    {"ou", "1/3", "1", "0.125", "0.25", "0.3", "1.6217028567334024863", "0.45666943878502798839"},
};

#endif
