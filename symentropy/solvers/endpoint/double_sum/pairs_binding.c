/* The Python binding of pairs.c. */

#include "buffers.h"

#include "pairs.c"

static PyObject *bind_bin_pairs(PyObject *self, PyObject *args)
{
    enum { ROWS, COLUMNS, SOURCES, TARGETS, TABLE, BINS, SUMS, BUFFERS };
    Py_buffer b[BUFFERS];
    (void)self;
    if (!PyArg_ParseTuple(args, "y*y*y*y*y*w*w*", &b[ROWS], &b[COLUMNS], &b[SOURCES], &b[TARGETS], &b[TABLE],
                          &b[BINS], &b[SUMS]))
        return NULL;
    const size_t rows = (size_t)b[ROWS].len / sizeof(struct row), columns = (size_t)b[COLUMNS].len / sizeof(struct column);
    const size_t dimension = rows ? length(&b[SOURCES]) / rows : 0, entries = length(&b[TABLE]);
    const struct pairs pairs = {rows, columns, dimension, length(&b[BINS]) / LANES, b[ROWS].buf, b[COLUMNS].buf,
                                b[SOURCES].buf, b[TARGETS].buf, entries ? b[TABLE].buf : NULL};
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
    {"bin_pairs", bind_bin_pairs, METH_VARARGS, "bin_pairs(rows, columns, sources, targets, table, bins, sums)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_pairs", .m_size = 0, .m_methods = methods};

PyMODINIT_FUNC PyInit__pairs(void)
{
    return PyModuleDef_Init(&definition);
}
