/* The law of the entropy produced in [t1, t2] by the Ornstein-Uhlenbeck process

       dY = -kappa theta Y dt + sqrt(2 kappa) dW,    Y(0) = y0.

   C99 and libm are all that it needs. There is no global state, so any thread may call it.
   Do not compile with -ffast-math. */
#ifndef SYMENTROPY_H
#define SYMENTROPY_H

#ifdef __cplusplus
extern "C" {
#endif

/* theta > 0, kappa > 0 and 0 < t1 < t2. All are finite, but t2 may be INFINITY. */
typedef struct {
    double theta, kappa, y0, t1, t2;
} symentropy_ou;

/* What every function returns. On an error the result is NaN. */
enum {
    SYMENTROPY_OK = 0,
    SYMENTROPY_BAD_PARAMETER = 1, /* also a NaN point, or a null pointer */
    SYMENTROPY_INACCURATE = 2     /* the law or the point is out of the reach of double precision */
};

int symentropy_ou_mgf(const symentropy_ou *ou, double lambda, double *result);
int symentropy_ou_pdf(const symentropy_ou *ou, double s, double *result);
int symentropy_ou_cdf(const symentropy_ou *ou, double s, double *result);
int symentropy_ou_sf(const symentropy_ou *ou, double s, double *result);
int symentropy_ou_logpdf(const symentropy_ou *ou, double s, double *result);
int symentropy_ou_logcdf(const symentropy_ou *ou, double s, double *result);
int symentropy_ou_logsf(const symentropy_ou *ou, double s, double *result);

#ifdef __cplusplus
}
#endif

#endif
