/* The Python binding of look_up.c. */

#include "buffers.h"

#include "look_up.c"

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

static PyMethodDef methods[] = {
    {"look_up", bind_look_up, METH_VARARGS, "look_up(points, anchor, anchor_low, first, rows, values)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_look_up", .m_size = 0, .m_methods = methods};

PyMODINIT_FUNC PyInit__look_up(void)
{
    return PyModuleDef_Init(&definition);
}
