"""The functions that generated C carries with it, since libm lacks them, or gives them another meaning."""

_ON_CUTS = {
    **{name: f"c{name}(se_cbeside(x))" for name in ("asin", "acos", "atanh")},
    "acosh": "cacosh(se_cabove(x))",
    "atan": "-I * catanh(se_cbeside(I * x))",
    "asinh": "-I * casin(se_cbeside(I * x))",
}
_LOG1PMX = """(TYPE x)
{
    /* log(1 + x) - x; for small x by the series of atanh(x / (2 + x)). */
    if (!(SMALL))
        return LOG(1 + x) - x;
    const TYPE y = x / (2 + x), v = y * y;
    TYPE series = 2.0 / 21;
    for (int n = 19; n > 1; n -= 2)
        series = series * v + 2.0 / n;
    return y * (v * series - x);
}"""

#: In the order of their dependence.
C_HELPERS = {
    "se_sign": "(double x)\n{\n    return x > 0 ? 1 : x < 0 ? -1 : x;\n}",
    "se_log1pmx": _LOG1PMX.replace("TYPE", "double").replace("SMALL", "fabs(x) < 0.25").replace("LOG", "log"),
    "se_log_cosh": """(double x)
{
    x = fabs(x);
    return x < 1 ? log1p(2 * sinh(x / 2) * sinh(x / 2)) : x + log1p(expm1(-2 * x) / 2);
}""",
    "se_log_erfc": """(double x)
{
    /* erfc underflows near 27; well before that its asymptotic series is exact to rounding. */
    if (x < 20)
        return x < 0.5 ? log1p(-erf(x)) : log(erfc(x));
    double series = 0;
    for (int n = 17; n > 0; n -= 2)
        series = -(1 + series) * n / (2 * x * x);
    return log1p(series) - x * x - log(x * 1.772453850905516);
}""",
    "se_logaddexp": """(double x, double y)
{
    return x == y ? x + log(2.0) : fmax(x, y) + log1p(exp(-fabs(x - y)));
}""",
    "se_Max": "(double x, double y)\n{\n    return x != x || x > y ? x : y;\n}",
    "se_Min": "(double x, double y)\n{\n    return x != x || x < y ? x : y;\n}",
    "se_loggamma": "(double x)\n{\n    return x < 0 ? NAN : lgamma(x);\n}",
    "se_atan2": """(double y, double x)
{
    return atan2(y + 0.0, x + 0.0); /* a zero has no sign */
}""",
    "se_excess": """(double log_size, double t)
{
    /* exp(log_size) (exp(t) - 1 - t), whose first factor may underflow where the second overflows. */
    return t > 50 ? exp(log_size + t) : exp(log_size) * (expm1(t) - t);
}""",
    "se_besselk": """(double order, double x)
{
    /* Half the integral of exp(order t - x cosh t), by the trapezoid rule about its peak. */
    order = fabs(order);
    if (!(x > 0 && order < INFINITY))
        return x >= 0 && order == order ? INFINITY : NAN;
    const double curvature = hypot(order, x), log_up = log(curvature + order), log_down = 2 * log(x) - log_up;
    const double peak = order / x < 1e300 ? asinh(order / x) : log_up - log(x), height = order * peak - curvature;
    if (!(fabs(height) < 800))
        return height > 0 ? INFINITY : 0;
    const double step = fmin(0.15, 0.5 / sqrt(curvature));
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-18 * sum; k++) {
        const double t = k * step;
        term = exp(-(se_excess(log_up, t) + se_excess(log_down, -t)) / 2);
        term += exp(-(se_excess(log_up, -t) + se_excess(log_down, t)) / 2);
        sum += term;
    }
    return exp(height / 2) * (sum * step / 2) * exp(height / 2);
}""",
    "se_positive_besseli": """(double order, double x)
{
    /* The power series, whose terms are all positive. It is rescaled before it can overflow. */
    if (x == 0 || order == INFINITY || x == INFINITY)
        return x == INFINITY ? x : order == 0;
    const double height = hypot(order, x) - order * asinh(order / x);
    if (fabs(height) > 800 || x > 1e8)
        return height > 800 ? INFINITY : height < -800 ? 0 : NAN;
    double sum = 1, term = 1, log_scale = 0;
    for (double k = 1; term > 1e-18 * sum; k++) {
        term *= x / 2 / k * (x / 2) / (k + order);
        sum += term;
        if (sum > 1e200)
            sum /= 1e200, term /= 1e200, log_scale += log(1e200);
    }
    const double front = pow(x / 2, order) / tgamma(order + 1);
    if (log_scale == 0 && front > 1e-300 && front < 1e100)
        return front * sum;
    return exp(order * log(x / 2) - lgamma(order + 1) + log_scale + log(sum));
}""",
    "se_besseli": """(double order, double x)
{
    const int is_whole = order == floor(order);
    if (x != x || order != order || (x < 0 && !is_whole))
        return NAN;
    const double value = se_positive_besseli(fabs(order), fabs(x));
    if (is_whole || order > 0)
        return x < 0 && fabs(order) / 2 != floor(fabs(order) / 2) ? -value : value;
    const double pi = 3.141592653589793, whole = floor(0.5 - order);
    const double sine = sin(pi * (-order - whole)) * (whole / 2 == floor(whole / 2) ? 1 : -1);
    return value + 2 / pi * sine * se_besselk(order, x);
}""",
    "se_cabove": """(double complex x)
{
    /* On the real line, the side of a cut is the upper one, whatever sign the zero has. */
    return x + 0.0 * I;
}""",
    "se_cpow": """(double complex x, double complex y)
{
    /* A small whole power is a product, as in numpy, so that rounding cannot move a real result off its axis. */
    if (cimag(y) == 0 && creal(y) == floor(creal(y)) && fabs(creal(y)) < 100) {
        double complex product = 1;
        for (int count = (int)fabs(creal(y)); count > 0; count /= 2, x *= x)
            product = count % 2 ? product * x : product;
        return creal(y) < 0 ? 1 / product : product;
    }
    return x == 0 && creal(y) > 0 ? 0 : cpow(se_cabove(x), y);
}""",
    "se_cbeside": """(double complex x)
{
    /* For asin, acos and atanh it is the lower one, beyond 1. */
    return cimag(x) == 0 && creal(x) > 0 ? conj(se_cabove(x)) : se_cabove(x);
}""",
    **{f"se_c{name}": f"(double complex x)\n{{\n    return {value};\n}}" for name, value in _ON_CUTS.items()},
    "se_clog": """(double complex x)
{
    /* Right to rounding in absolute terms, and much quicker than clog near the unit circle. */
    const double square = creal(x) * creal(x) + cimag(x) * cimag(x);
    x = se_cabove(x);
    return square > 1e-290 && square < 1e290 ? log(square) / 2 + I * carg(x) : clog(x);
}""",
    "se_clog1pmx": _LOG1PMX.replace("TYPE", "double complex")
    .replace("SMALL", "creal(x) * creal(x) + cimag(x) * cimag(x) < 0.0625")
    .replace("LOG", "se_clog"),
    "se_clog1p": """(double complex x)
{
    return fabs(creal(x)) + fabs(cimag(x)) < 0.25 ? x + se_clog1pmx(x) : se_clog(1 + x);
}""",
    "se_cexpm1": """(double complex x)
{
    return cabs(x) < 1 ? 2 * cexp(x / 2) * csinh(x / 2) : cexp(x) - 1;
}""",
}
