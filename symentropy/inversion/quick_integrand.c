/* The Bromwich integrand of contour.c on a whole panel at once, for the usual law: a few terms with whole degrees.
   It takes roots in place of logarithms, and all the nodes go through vector instructions together. */

/* A limit: each root adds a rounding, which a logarithm's series would avoid. So many keep the sum below 1e-14. */
enum { MAX_ROOTS = 16 };
/* A limit: within this, no product of so many roots leaves the range in which its square is a double. */
static const double QUICK_REACH = 1e15;

INLINED int is_usual(const struct tilted *tilted, double reach)
{
    double roots = 0;
    for (size_t j = 0; j < tilted->law->count; j++) {
        const double df = tilted->law->df[j];
        roots += df;
        if (roots > MAX_ROOTS || df != floor(df) || fabs(tilted->w[j]) * reach > QUICK_REACH)
            return 0;
    }
    return 1;
}

/* A term's mgf is exp(its exponent) / root^df. */
INLINED void add_term(const struct at_nodes *at, int is_anchored, double w, double df, double v,
                      struct at_nodes *exponents, struct at_nodes *divisors)
{
    struct at_nodes roots;
    for (int i = 0; i < NODES; i++) {
        double complex own, root;
        if (is_anchored)
            anchored_factors(get(at, i), w, df, v, &own, &root);
        else
            centred_factors(get(at, i), w, df, v, &own, &root);
        put(exponents, i, get(exponents, i) + own);
        put(&roots, i, root);
    }
    for (int degree = 0; degree < df; degree++)
        for (int i = 0; i < NODES; i++)
            put(divisors, i, get(divisors, i) * get(&roots, i));
}

/* Returns 0, with no values, if the law or the panel is not of the usual kind. */
INLINED int quick_integrand(const struct tilted *tilted, size_t k, double linear, const struct at_nodes *at,
                            struct at_nodes *values)
{
    if (!is_usual(tilted, size(get(at, 0)) + size(get(at, NODES - 1))))
        return 0;
    struct at_nodes exponents, divisors;
    for (int i = 0; i < NODES; i++) {
        put(&exponents, i, linear * get(at, i));
        put(&divisors, i, 1);
    }
    for (size_t j = 0; j < k; j++)
        add_term(at, 1, tilted->w[j], tilted->law->df[j], tilted->v[j], &exponents, &divisors);
    for (size_t j = k; j < tilted->law->count; j++)
        add_term(at, 0, tilted->w[j], tilted->law->df[j], tilted->v[j], &exponents, &divisors);

    long out_of_range = 0;
    for (int i = 0; i < NODES; i++) {
        const double x = divisors.real[i], y = divisors.imaginary[i];
        out_of_range += !(size(get(&exponents, i)) < QUICK_EXP_RANGE);
        put(values, i, quick_cexp(get(&exponents, i)) * (conj(get(&divisors, i)) * (1 / (x * x + y * y))));
    }
    return !out_of_range;
}
