/*
$description
 */
#ifndef SYMENTROPY_LAW_${name}_H
#define SYMENTROPY_LAW_${name}_H

#ifdef __cplusplus
extern "C" {
#endif

/* The density, which leaves out any atoms. It is infinite at a spike. */
double ${name}_pdf(double x);
/* The probability of a value that is at most x. */
double ${name}_cdf(double x);
/* The probability of a value that is above x. */
double ${name}_sf(double x);
/* The least x at which the cdf reaches p. */
double ${name}_ppf(double p);

#ifdef __cplusplus
}
#endif

#endif
