/* The density and the tails of a sum of chi-square terms, by the Bromwich integral along the steepest descent:

       pdf(s) = integral of M(lam) exp(-lam s) dlam / (2 pi i),   sf(s) = the same with a factor 1 / lam.

   The contour leaves the real saddle point of the second integrand, and follows its steepest descent in straight
   panels. By Cauchy's theorem any such polygon is exact, so nothing has to be solved for on the way. Each panel takes
   one Gauss-Legendre rule, whose error falls geometrically, by about a digit for each node. */

#include <complex.h>
#include <math.h>
#include <stddef.h>

/* The Python binding defines these four, to use vector instructions. The embeddable library is plain C99. */
#ifndef QUICK_INTEGRAND
#define QUICK_INTEGRAND(tilted, k, linear, at, values) 0
#define DISPATCHED
#define INLINED static inline
#define COMPLEX(x, y) ((x) + I * (y))
#endif

/* Sixteen nodes reach rounding on a panel that is chosen as below. The other three are limits on loops that
   end far sooner, unless doubles cannot resolve the point. */
enum { NODES = 16, MAX_PANELS = 2000, MAX_HALVINGS = 12, MAX_SWEEPS = 400 };

static const double PI = 3.141592653589793;
/* Guesses, which RESOLVED checks. A panel keeps every singularity outside the Bernstein ellipse of this semi-major
   axis, in half-lengths, and bounds the linear and the quadratic change of the exponent along it. */
static const double CLEARANCE = 1.8, MAX_DROP = 20, MAX_BEND = 14;
/* A guess: the contour always climbs at least this steeply, which keeps it clear of the cuts. */
static const double MIN_CLIMB = 0.42;
/* Guesses: a term cancels less from its vertex once |w lam| is above this, at the saddle and along the contour. */
static const double ANCHORED_AT_C = 0.25, ANCHORED_ON_THE_WAY = 0.5;
/* Limits that keep the saddle's variable t within the range of doubles: on t, and on its factor in one leap. */
static const double FARTHEST = 1e300, LONGEST_LEAP = 1e30;

/* The rest are tolerances. A bracket this narrow, relative to its ends, has met rounding. */
static const double COLLAPSED = 1e-14;
/* Beyond this value of w t the saddle is the pole, to rounding. */
static const double AT_THE_POLE = 1e17;
/* Below this height the logarithm of the integral is lost in the rounding of the height. */
static const double REMOTE = -1e19;
/* The rule is exact to twice the degree of the last coefficients, so at this size its error is rounding. */
static const double RESOLVED = 1e-5;
/* An integral that is smaller than its terms by this factor has lost its twelfth digit. */
static const double MAX_CANCELLATION = 500;
/* The rest of the contour is dropped once it is below this part of the whole. */
static const double NEGLIGIBLE = 2e-17;
/* Beyond this value of |w lam| a term is a power of lam, to rounding. */
static const double PURE_POWER = 1e18;
/* A tail whose logarithm is above this leaves the other with too few digits. */
static const double NEARLY_ALL = -0.02;

/* Terms in order of falling |w|. The first `quadratic` have w != 0; a normal term may follow.
   centre[k] + centre_low[k] is the mean less the offsets of the first k terms. */
struct law {
    size_t count, quadratic;
    const double *w, *df, *v, *centre, *centre_low;
};

/* Nodes on (0, 1), weights, and the weights that give the two highest Legendre coefficients. */
struct rule {
    double node[NODES], weight[NODES], last[NODES], next_to_last[NODES];
};

/* The law tilted by exp(c S) for a real c > 0, in units of 1/c. For the lower tail it is mirrored first. */
struct tilted {
    const struct law *law;
    double s, side, top; /* top is the greatest positive weight, or zero */
    double c, height, slope, curvature;
    size_t anchored;        /* how many terms are measured from their vertices at c */
    double *w, *v, *slopes; /* slopes[k] is the sum over the terms from k on */
};

/* Complex numbers at the nodes. Their parts are kept apart, as vector instructions want them. */
struct at_nodes {
    double real[NODES], imaginary[NODES];
};

INLINED double complex get(const struct at_nodes *numbers, int i)
{
    return COMPLEX(numbers->real[i], numbers->imaginary[i]);
}

INLINED void put(struct at_nodes *numbers, int i, double complex value)
{
    numbers->real[i] = creal(value), numbers->imaginary[i] = cimag(value);
}

/* The weighted sum over the nodes. It is taken by halves, so that few additions wait for another. */
INLINED double weighed(const double *weights, const double *values)
{
    enum { HALF = NODES / 2, QUARTER = NODES / 4 };
    double sums[HALF];
    for (int i = 0; i < HALF; i++)
        sums[i] = weights[i] * values[i] + weights[i + HALF] * values[i + HALF];
    for (int i = 0; i < QUARTER; i++)
        sums[i] += sums[i + QUARTER];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static void make_rule(struct rule *rule)
{
    for (int i = 0; i < NODES; i++) {
        double x = cos(PI * (i + 0.75) / (NODES + 0.5)), p[NODES + 1], derivative = 1;
        for (int sweep = 0; sweep < 5; sweep++) {
            p[0] = 1, p[1] = x;
            for (int n = 1; n < NODES; n++)
                p[n + 1] = ((2 * n + 1) * x * p[n] - n * p[n - 1]) / (n + 1);
            derivative = NODES * (p[NODES - 1] - x * p[NODES]) / ((1 - x) * (1 + x));
            x -= p[NODES] / derivative;
        }
        rule->node[i] = (1 - x) / 2;
        rule->weight[i] = 1 / ((1 - x) * (1 + x) * derivative * derivative);
        rule->last[i] = (2 * NODES - 1) * rule->weight[i] * p[NODES - 1];
        rule->next_to_last[i] = (2 * NODES - 3) * rule->weight[i] * p[NODES - 2];
    }
}

/* The lesser of two numbers, or the second if the first is NaN. It spares the call that fmin is. */
INLINED double lesser(double a, double b)
{
    return a < b ? a : b;
}

INLINED double size(double complex z)
{
    return fabs(creal(z)) + fabs(cimag(z));
}

/* |z|, without the cost of cabs where its square is well within range. */
INLINED double modulus(double complex z)
{
    const double square = creal(z) * creal(z) + cimag(z) * cimag(z);
    return square > 1e-290 && square < 1e290 ? sqrt(square) : cabs(z);
}

/* How far s lies short of centre k, in the mirrored law. The rounded vertex counts as the vertex. */
static double gap(const struct tilted *tilted, size_t k)
{
    const struct law *law = tilted->law;
    const double rough = law->centre[k] - tilted->s;
    return k == law->count && rough == 0 ? 0 : tilted->side * (rough + law->centre_low[k]);
}

/* Move to c = t / (1 + 2 top t). In terms of t no factor 1 - 2 w c cancels, however near its pole. */
static void move(struct tilted *tilted, double t)
{
    const struct law *law = tilted->law;
    const double stretch = 1 + 2 * tilted->top * t, c = t / stretch;
    tilted->c = c, tilted->height = 0, tilted->curvature = 0, tilted->anchored = 0;
    tilted->slopes[law->count] = 0;
    for (size_t j = law->count; j-- > 0;) {
        const double w = tilted->side * law->w[j], z = (1 + 2 * (tilted->top - w) * t) / stretch;
        double value, slope;
        if (fabs(w) * c > ANCHORED_AT_C) {
            tilted->anchored++;
            anchored_at(c, z, w, law->df[j], law->v[j], &value, &slope);
        } else
            centred_at(c, z, w, law->df[j], law->v[j], &value, &slope);
        tilt(c, z, w, law->v[j], &tilted->w[j], &tilted->v[j]);
        tilted->slopes[j] = tilted->slopes[j + 1] + slope;
        tilted->height += value;
        tilted->curvature += variance(tilted->w[j], law->df[j], tilted->v[j]);
    }
    const double linear = c * gap(tilted, tilted->anchored);
    tilted->height += linear;
    tilted->slope = linear + tilted->slopes[0];
}

/* Newton's method for slope = 1, in a bracket. A tenth of a standard deviation is near enough. */
static int find_saddle(struct tilted *tilted)
{
    const struct law *law = tilted->law;
    double spread = 0, low = 0, high = INFINITY, stride = 2;
    for (size_t j = 0; j < law->count; j++)
        spread += variance(law->w[j], law->df[j], law->v[j]);
    double t = fmin(fmax(-gap(tilted, 0) / spread, 0) + 1 / sqrt(spread), FARTHEST);
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        move(tilted, t);
        const double excess = tilted->slope - 1, bend = tilted->curvature + 1;
        if ((isfinite(bend) && excess * excess < bend / 100) || high < low * (1 + COLLAPSED))
            return 1;
        if (excess < 0 && t >= FARTHEST) /* c may still be the pole to rounding, which is all that such a tail needs */
            return tilted->top * t > AT_THE_POLE && tilted->height < REMOTE;
        *(excess < 0 ? &low : &high) = t;
        const double step = -excess / bend * (1 + 2 * tilted->top * t);
        double next = step > 0 ? t * (1 + step) : t / (1 - step);
        if (!(next > low && next < high) || (sweep > 3 && sweep % 2)) {
            stride = fmin(stride * stride, LONGEST_LEAP);
            next = isinf(high) ? t * stride : low == 0 ? t / stride : sqrt(low) * sqrt(high);
        }
        t = fmin(next, FARTHEST);
    }
    return 0;
}

/* The coefficient of the linear part of the exponent, with the first k terms anchored. */
static double linear_part(const struct tilted *tilted, size_t k)
{
    return tilted->c * gap(tilted, k > tilted->anchored ? k : tilted->anchored) + tilted->slopes[k];
}

static double complex exponent(const struct tilted *tilted, size_t k, double linear, double complex at)
{
    double complex sum = linear * at;
    for (size_t j = 0; j < k; j++)
        sum += anchored_cgf(at, tilted->w[j], tilted->law->df[j], tilted->v[j]);
    for (size_t j = k; j < tilted->law->count; j++)
        sum += centred_cgf(at, tilted->w[j], tilted->law->df[j], tilted->v[j]);
    return sum;
}

/* The longest panel that keeps a real singularity outside its ellipse. */
INLINED double room(double complex from, double complex direction, double singularity)
{
    const double complex towards = singularity - from;
    return 2 * (CLEARANCE * modulus(towards) - creal(towards * conj(direction))) / (CLEARANCE * CLEARANCE - 1);
}

/* The next panel, as a vector from its start. */
INLINED double complex next_panel(const struct tilted *tilted, size_t k, double linear, double complex from)
{
    const struct law *law = tilted->law;
    const double complex pole = 1 / (1 + from);
    double complex first = linear - pole, second = pole * pole, direction = I;
    for (size_t j = 0; j < law->count; j++) {
        double complex one, two;
        if (j < k)
            anchored_slopes(from, tilted->w[j], law->df[j], tilted->v[j], &one, &two);
        else
            centred_slopes(from, tilted->w[j], law->df[j], tilted->v[j], &one, &two);
        first += one, second += two;
    }
    const double steepness = modulus(first);
    if (from != 0 && steepness > 0) {
        direction = -conj(first) / steepness;
        if (cimag(direction) < MIN_CLIMB)
            direction = copysign(sqrt(1 - MIN_CLIMB * MIN_CLIMB), creal(direction)) + I * MIN_CLIMB;
    }
    double length = lesser(MAX_DROP / steepness, lesser(sqrt(MAX_BEND / modulus(second)), room(from, direction, -1)));
    for (size_t j = 0; j < law->quadratic; j++)
        if (fabs(tilted->w[j]) * (size(from) + 2 * length) > 0.5)
            length = lesser(room(from, direction, 0.5 / tilted->w[j]), length);
    return length * direction;
}

/* The imaginary parts of the running integrals of the density and of the tail, with the sums of their terms' sizes. */
struct sums {
    double density, tail, density_size, tail_size;
    double last_size; /* of the integrand at the last node */
};

/* The imaginary part of a rule's integral along a panel. */
INLINED double along(double complex panel, const double *weights, const struct at_nodes *values)
{
    return cimag(panel) * weighed(weights, values->real) + creal(panel) * weighed(weights, values->imaginary);
}

INLINED double coefficient_size(const double *weights, const struct at_nodes *values)
{
    return fabs(weighed(weights, values->real)) + fabs(weighed(weights, values->imaginary));
}

/* Add one panel, unless the rule fails to resolve it. */
INLINED int add_panel(const struct tilted *tilted, const struct rule *rule, size_t k, double linear,
                      double complex from, double complex panel, struct sums *sums)
{
    const double length = size(panel), distance = size(1 + from + panel / 2), unit = 1 / distance;
    struct at_nodes at, values, over_pole;
    double sizes[NODES];
    for (int i = 0; i < NODES; i++)
        put(&at, i, from + rule->node[i] * panel);
    if (!QUICK_INTEGRAND(tilted, k, linear, &at, &values))
        for (int i = 0; i < NODES; i++)
            put(&values, i, cexp(exponent(tilted, k, linear, get(&at, i))));
    for (int i = 0; i < NODES; i++) { /* in this unit the square of the distance from the pole cannot overflow */
        const double x = (1 + at.real[i]) * unit, y = at.imaginary[i] * unit, scale = unit / (x * x + y * y);
        over_pole.real[i] = (values.real[i] * x + values.imaginary[i] * y) * scale;
        over_pole.imaginary[i] = (values.imaginary[i] * x - values.real[i] * y) * scale;
        sizes[i] = fabs(values.real[i]) + fabs(values.imaginary[i]);
    }
    const double bulk = weighed(rule->weight, sizes);
    const double so_far = lesser(sums->density_size, sums->tail_size * distance) / length;
    const double highest = coefficient_size(rule->last, &values) + coefficient_size(rule->next_to_last, &values);
    if (!(highest <= RESOLVED * (bulk + so_far)))
        return 0;
    sums->density += along(panel, rule->weight, &values), sums->density_size += bulk * length;
    sums->tail += along(panel, rule->weight, &over_pole), sums->tail_size += bulk * length * unit;
    sums->last_size = sizes[NODES - 1];
    return 1;
}

/* ln of an integral, or NaN if too much of it has cancelled. */
static double trusted_log(double integral, double terms_size)
{
    return integral > terms_size / MAX_CANCELLATION ? log(integral / PI) : NAN;
}

DISPATCHED static void integrate(const struct tilted *tilted, const struct rule *rule, double power, int with_density,
                                 double *log_density, double *log_tail)
{
    const struct law *law = tilted->law;
    const int pure = law->quadratic == law->count;
    const double far_slope = pure ? fabs(linear_part(tilted, law->count)) : INFINITY;
    struct sums sums = {0, 0, 0, 0, 0};
    double complex from = 0;
    size_t k = 0;
    for (int panels = 0; panels < MAX_PANELS; panels++) {
        while (k < law->quadratic && fabs(tilted->w[k]) * size(from) > ANCHORED_ON_THE_WAY)
            k++;
        const double linear = linear_part(tilted, k);
        double complex panel = next_panel(tilted, k, linear, from);
        for (int halvings = 0; !add_panel(tilted, rule, k, linear, from, panel, &sums); halvings++, panel /= 2)
            if (halvings == MAX_HALVINGS)
                return;
        from += panel;
        const double reach = size(from);
        if (far_slope == 0 && k == law->count && reach * fmin(fabs(tilted->w[k - 1]), 1) > PURE_POWER) {
            /* At the vertex the rest of the integrand is a pure power. */
            const double complex end = cexp(exponent(tilted, k, 0, from));
            sums.tail += cimag(end) / power;
            sums.density += power > 1 ? cimag(end * from) / (power - 1) : 0;
        } else {
            const double rest = sums.last_size * reach;
            if (rest > NEGLIGIBLE * sums.tail_size * size(1 + from) * lesser(power + !pure, 1))
                continue;
            /* With under two degrees of freedom, the density's terms grow until far_slope stops them. */
            const double growth = power < 1 && pure ? pow(fmax(1 / (far_slope * reach), 1), 1 - power) : 1;
            if (with_density && rest * growth > NEGLIGIBLE * sums.density_size)
                continue;
        }
        *log_tail = tilted->height + trusted_log(sums.tail, sums.tail_size);
        if (with_density)
            *log_density = tilted->height + log(tilted->c) + trusted_log(sums.density, sums.density_size);
        return;
    }
}

/* The density, and the tail on one side: 1 for the upper, -1 for the lower. */
static void invert_side(const struct law *law, const struct rule *rule, double *work, double s, double side,
                        int with_density, double *log_density, double *log_tail)
{
    struct tilted tilted = {law, s, side, 0, 0, 0, 0, 0, 0, work, work + law->count, work + 2 * law->count};
    double power = 0, bottom = 0; /* far out, |M| falls like |lam|^-power */
    for (size_t j = 0; j < law->quadratic; j++) {
        tilted.top = fmax(tilted.top, side * law->w[j]), bottom = fmin(bottom, side * law->w[j]);
        power += law->df[j] / 2;
    }
    const double to_vertex = law->quadratic == law->count ? gap(&tilted, law->count) : NAN;
    *log_density = *log_tail = NAN;
    if (isinf(s) || (tilted.top == 0 && to_vertex <= 0)) {
        *log_tail = -INFINITY;
        *log_density = to_vertex != 0 || power > 1 ? -INFINITY : power < 1 ? INFINITY : NAN;
        return;
    }
    if (!find_saddle(&tilted))
        return;
    const int at_spike = to_vertex == 0 && power <= 1;
    if (tilted.height < REMOTE)
        *log_density = *log_tail = tilted.height;
    else
        integrate(&tilted, rule, power, with_density && !at_spike, log_density, log_tail);
    if (at_spike && bottom < 0)
        *log_density = INFINITY;
}

/* ln of the density, and ln(cdf / sf). Either is NaN if it could not be resolved in float64.
   `work` has room for 3 count + 1 numbers. */
static void invert(const struct law *law, const struct rule *rule, double *work, double s, int with_density,
                   double *log_density, double *logit)
{
    double side = (s - law->centre[0]) - law->centre_low[0] >= 0 ? 1 : -1, log_tail, unused;
    if (isnan(s)) {
        *log_density = *logit = s;
        return;
    }
    invert_side(law, rule, work, s, side, with_density, log_density, &log_tail);
    if (log_tail > NEARLY_ALL) { /* so skewed a law that the smaller tail is the one that holds the mean */
        side = -side;
        invert_side(law, rule, work, s, side, 0, &unused, &log_tail);
    }
    *logit = side * (log1p(-exp(log_tail)) - log_tail);
}
