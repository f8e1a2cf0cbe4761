/* The functions of the exported library. */

enum quantity { DENSITY, LOWER_TAIL, UPPER_TAIL };

static int check(const symentropy_ou *ou, double point, double *result)
{
    if (result)
        *result = NAN;
    if (!ou || !result || isnan(point) || !isfinite(ou->theta) || !isfinite(ou->kappa) || !isfinite(ou->y0))
        return SYMENTROPY_BAD_PARAMETER;
    return ou->theta > 0 && ou->kappa > 0 && ou->t1 > 0 && ou->t2 > ou->t1 ? SYMENTROPY_OK
                                                                          : SYMENTROPY_BAD_PARAMETER;
}

static int logarithm(const symentropy_ou *ou, double s, enum quantity quantity, double *result)
{
    const int status = check(ou, s, result);
    if (status)
        return status;
    const double df[2] = {1, 1}, centre_low[3] = {0, 0, 0};
    double w[2], v[2], centre[3], work[7], log_density, logit;
    ou_terms(ou->theta, ou->y0, 0, 1, ou->kappa * ou->t1, ou->kappa * (ou->t2 - ou->t1), &centre[2], &centre[0],
             &w[1], &v[1], &w[0], &v[0]);
    if (!(w[0] < -1e-140) || !isfinite(centre[0] + v[0] + v[1]))
        return SYMENTROPY_INACCURATE;
    centre[1] = centre[0] - offset(w[0], 1, v[0]);
    const size_t count = w[1] > 1e-280 ? 2 : 1; /* a very long window leaves one term */
    const struct law law = {count, count, w, df, v, centre, centre_low};
    struct rule rule;
    make_rule(&rule);
    invert(&law, &rule, work, s, quantity == DENSITY, &log_density, &logit);
    const double odds = quantity == LOWER_TAIL ? logit : -logit;
    *result = quantity == DENSITY ? log_density : (odds < 0 ? odds : 0) - log1p(exp(-fabs(odds)));
    return isnan(*result) ? SYMENTROPY_INACCURATE : SYMENTROPY_OK;
}

static int value(const symentropy_ou *ou, double s, enum quantity quantity, double *result)
{
    const int status = logarithm(ou, s, quantity, result);
    if (!status)
        *result = exp(*result);
    return status;
}

int symentropy_ou_mgf(const symentropy_ou *ou, double lambda, double *result)
{
    const int status = check(ou, lambda, result);
    if (status)
        return status;
    double quadratic, cgf;
    ou_cgf(lambda, ou->theta, ou->y0, ou->kappa * ou->t1, ou->kappa * (ou->t2 - ou->t1), &quadratic, &cgf);
    *result = quadratic <= 0 || isinf(lambda) ? INFINITY : exp(cgf);
    return isnan(*result) ? SYMENTROPY_INACCURATE : SYMENTROPY_OK;
}

int symentropy_ou_pdf(const symentropy_ou *ou, double s, double *result)
{
    return value(ou, s, DENSITY, result);
}

int symentropy_ou_cdf(const symentropy_ou *ou, double s, double *result)
{
    return value(ou, s, LOWER_TAIL, result);
}

int symentropy_ou_sf(const symentropy_ou *ou, double s, double *result)
{
    return value(ou, s, UPPER_TAIL, result);
}

int symentropy_ou_logpdf(const symentropy_ou *ou, double s, double *result)
{
    return logarithm(ou, s, DENSITY, result);
}

int symentropy_ou_logcdf(const symentropy_ou *ou, double s, double *result)
{
    return logarithm(ou, s, LOWER_TAIL, result);
}

int symentropy_ou_logsf(const symentropy_ou *ou, double s, double *result)
{
    return logarithm(ou, s, UPPER_TAIL, result);
}
