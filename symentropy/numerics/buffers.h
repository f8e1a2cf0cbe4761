/* What the Python bindings share. Arrays arrive as contiguous float64 buffers, and every loop runs without the GIL. */
#ifndef SYMENTROPY_BUFFERS_H
#define SYMENTROPY_BUFFERS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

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

#endif
