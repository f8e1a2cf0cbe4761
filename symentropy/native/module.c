/* The Python binding. Arrays arrive as contiguous float64 buffers, and every loop runs without the GIL. */

#if defined(__GNUC__) && !defined(__clang__)
/* Complex products without the library call that only rescues infinities. */
#pragma GCC optimize("cx-fortran-rules")
#endif

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define SYMENTROPY_KERNEL static inline
#include "chi_square.c"

#include "contour.c"
#include "pairs.c"
#include "table.c"

static size_t length(const Py_buffer *buffer)
{
    return (size_t)buffer->len / sizeof(double);
}

static PyObject *finish(Py_buffer *buffers, int count, int sizes_agree)
{
    for (int i = 0; i < count; i++)
        PyBuffer_Release(&buffers[i]);
    if (!sizes_agree)
        return PyErr_Format(PyExc_ValueError, "the sizes of the arrays do not agree");
    Py_RETURN_NONE;
}

static PyObject *bind_invert(PyObject *self, PyObject *args)
{
    enum { TERMS, CENTRES, POINTS, DENSITY, LOGIT, WORK, BUFFERS };
    Py_buffer b[BUFFERS];
    int with_density;
    (void)self;
    if (!PyArg_ParseTuple(args, "y*y*y*w*w*w*p", &b[TERMS], &b[CENTRES], &b[POINTS], &b[DENSITY], &b[LOGIT],
                          &b[WORK], &with_density))
        return NULL;
    const size_t count = length(&b[TERMS]) / 3, centres = length(&b[CENTRES]) / 2, n = length(&b[POINTS]);
    const int sizes_agree = count > 0 && centres > 0 && centres <= count + 1 && length(&b[DENSITY]) == n &&
                            length(&b[LOGIT]) == n && length(&b[WORK]) > 3 * count;
    if (sizes_agree) {
        const double *terms = b[TERMS].buf, *centre = b[CENTRES].buf, *points = b[POINTS].buf;
        double *log_density = b[DENSITY].buf, *logit = b[LOGIT].buf;
        const struct law law = {count, centres - 1, terms, terms + count, terms + 2 * count, centre, centre + centres};
        struct rule rule;
        Py_BEGIN_ALLOW_THREADS
        make_rule(&rule);
        for (size_t i = 0; i < n; i++)
            invert(&law, &rule, b[WORK].buf, points[i], with_density, &log_density[i], &logit[i]);
        Py_END_ALLOW_THREADS
    }
    return finish(b, BUFFERS, sizes_agree);
}

static PyObject *bind_look_up(PyObject *self, PyObject *args)
{
    enum { POINTS, ROWS, VALUES, BUFFERS };
    Py_buffer b[BUFFERS];
    double anchor, anchor_low;
    unsigned long long first;
    (void)self;
    if (!PyArg_ParseTuple(args, "y*ddKy*w*", &b[POINTS], &anchor, &anchor_low, &first, &b[ROWS], &b[VALUES]))
        return NULL;
    const int sizes_agree = length(&b[POINTS]) == length(&b[VALUES]);
    if (sizes_agree) {
        Py_BEGIN_ALLOW_THREADS
        look_up(b[POINTS].buf, length(&b[POINTS]), anchor, anchor_low, first, b[ROWS].buf,
                length(&b[ROWS]) / (2 * TABLE_ORDER), b[VALUES].buf);
        Py_END_ALLOW_THREADS
    }
    return finish(b, BUFFERS, sizes_agree);
}

static PyObject *bind_bin_pairs(PyObject *self, PyObject *args)
{
    enum { ROWS, COLUMNS, ORIGINS, TARGETS, TABLE, BINS, SUMS, BUFFERS };
    Py_buffer b[BUFFERS];
    (void)self;
    if (!PyArg_ParseTuple(args, "y*y*y*y*y*w*w*", &b[ROWS], &b[COLUMNS], &b[ORIGINS], &b[TARGETS], &b[TABLE],
                          &b[BINS], &b[SUMS]))
        return NULL;
    const size_t rows = (size_t)b[ROWS].len / sizeof(struct row), columns = (size_t)b[COLUMNS].len / sizeof(struct column);
    const size_t dimension = rows ? length(&b[ORIGINS]) / rows : 0, entries = length(&b[TABLE]);
    const struct pairs pairs = {rows, columns, dimension, length(&b[BINS]) / LANES, b[ROWS].buf, b[COLUMNS].buf,
                                b[ORIGINS].buf, b[TARGETS].buf, entries ? b[TABLE].buf : NULL};
    int sizes_agree = rows % BLOCK == 0 && pairs.bins > 0 && length(&b[SUMS]) == 4 * rows &&
                      length(&b[TARGETS]) == dimension * columns;
    for (size_t k = 0; entries && k < columns; k++)
        sizes_agree &= pairs.column[k].offset >= 0 && pairs.column[k].offset + (double)rows <= (double)entries;
    if (sizes_agree) {
        Py_BEGIN_ALLOW_THREADS
        for (size_t j = 0; j < rows; j += BLOCK)
            bin_rows(&pairs, j, b[BINS].buf, (double *)b[SUMS].buf + 4 * j);
        Py_END_ALLOW_THREADS
    }
    return finish(b, BUFFERS, sizes_agree);
}

static PyMethodDef methods[] = {
    {"invert", bind_invert, METH_VARARGS, "invert(terms, centres, points, log_density, logit, work, with_density)"},
    {"look_up", bind_look_up, METH_VARARGS, "look_up(points, anchor, anchor_low, first, rows, values)"},
    {"bin_pairs", bind_bin_pairs, METH_VARARGS, "bin_pairs(rows, columns, origins, targets, table, bins, sums)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_size = 0, .m_methods = methods};

PyMODINIT_FUNC PyInit__loops(void)
{
    return PyModuleDef_Init(&definition);
}
