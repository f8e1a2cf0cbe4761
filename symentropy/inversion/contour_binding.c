/* The Python binding of contour.c. */

#if defined(__GNUC__) && !defined(__clang__)
/* Complex products without the library call that only rescues infinities. */
#pragma GCC optimize("cx-fortran-rules")
#endif

#include "buffers.h"
#include "quick_complex.h"

/* Only the kernels that quick_integrand calls take a root, and it keeps them within range. */
#define csqrt quick_csqrt
#define SYMENTROPY_KERNEL INLINED
#include "chi_square.c"

struct tilted;
struct at_nodes;
INLINED int quick_integrand(const struct tilted *, size_t, double, const struct at_nodes *, struct at_nodes *);
#define QUICK_INTEGRAND quick_integrand
#include "contour.c"

#include "quick_integrand.c"

/* The Gauss-Legendre rule is made when the module is loaded, and only read after that. */
static struct rule rule;

static PyObject *bind_invert(PyObject *self, PyObject *args)
{
    enum { TERMS, CENTRES, POINTS, DENSITY, LOGIT, WORK, BUFFERS };
    Py_buffer b[BUFFERS];
    int with_density, exponent = 0;
    (void)self;
    if (!PyArg_ParseTuple(args, "y*y*y*w*w*w*p|i", &b[TERMS], &b[CENTRES], &b[POINTS], &b[DENSITY], &b[LOGIT],
                          &b[WORK], &with_density, &exponent))
        return NULL;
    const size_t count = length(&b[TERMS]) / 3, centres = length(&b[CENTRES]) / 2, n = length(&b[POINTS]);
    const int sizes_agree = count > 0 && centres > 0 && centres <= count + 1 && length(&b[DENSITY]) == n &&
                            length(&b[LOGIT]) == n && length(&b[WORK]) > 3 * count;
    if (sizes_agree) {
        const double *terms = b[TERMS].buf, *centre = b[CENTRES].buf, *points = b[POINTS].buf;
        double *log_density = b[DENSITY].buf, *logit = b[LOGIT].buf;
        const struct law law = {count, centres - 1, terms, terms + count, terms + 2 * count, centre, centre + centres};
        Py_BEGIN_ALLOW_THREADS
        for (size_t i = 0; i < n; i++)
            invert(&law, &rule, b[WORK].buf, ldexp(points[i], -exponent), with_density, &log_density[i], &logit[i]);
        Py_END_ALLOW_THREADS
    }
    return finish(b, BUFFERS, sizes_agree);
}

static PyMethodDef methods[] = {
    {"invert", bind_invert, METH_VARARGS,
     "invert(terms, centres, points, log_density, logit, work, with_density, exponent=0)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_contour", .m_size = 0, .m_methods = methods};

PyMODINIT_FUNC PyInit__contour(void)
{
    make_rule(&rule);
    return PyModuleDef_Init(&definition);
}
