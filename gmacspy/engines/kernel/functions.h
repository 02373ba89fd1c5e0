/* exp, log and their relatives, for one number.

The C library's own functions take one number at a time. These are polynomials in which every
choice is between two values that are both worked out, so a compiler can turn a loop over them into
vector instructions. They agree with NumPy's to a few units in the last place, and treat NaN,
infinities and subnormal numbers as it does.
*/

#include <stdint.h>

/* The C library is not used at all, so the build for Windows need not compile one. */
#define INFINITY __builtin_inf()
#define NAN __builtin_nan("")
#define fabs(x) __builtin_fabs(x)
#define sqrt(x) __builtin_sqrt(x)

#define INLINE static inline __attribute__((always_inline))

static const double PI = 3.141592653589793;
static const double HALF_LOG_2PI = 0.9189385332046728;
static const double LOG_2 = 0.6931471805599453;
/* log(2) in two parts. The first ends in zeros, so its product with an exponent is exact. */
static const double LOG_2_HIGH = 0x1.62e42feep-1, LOG_2_LOW = 0x1.a39ef35793c76p-33;
/* Adding this rounds a number to a whole one, which is then in the lowest bits of the sum. */
static const double ROUNDER = 0x1.8p52;

typedef union {
    double number;
    uint64_t bits;
} Double;

INLINE uint64_t bits_of(double number) { return (Double){.number = number}.bits; }
INLINE double from_bits(uint64_t bits) { return (Double){.bits = bits}.number; }

/* 2^k for k rounded to a whole number, which must be from -1022 to 1023. */
INLINE double power_of_2(double k) { return from_bits((bits_of(k + ROUNDER) + 1023) << 52); }

/* exp(x) = (1 + excess) * scale * rescale. The last two are powers of 2. One alone could not
   reach the largest and the smallest results. */
typedef struct {
    double excess, scale, rescale;
} Exponential;

INLINE Exponential exponential_parts(double x) {
    x = x > 710.0 ? 710.0 : x;   /* exp(x) is infinite from here on, */
    x = x < -746.0 ? -746.0 : x; /* and 0 from here on */
    double k = (x * (1 / LOG_2) + ROUNDER) - ROUNDER;
    double r = (x - k * LOG_2_HIGH) - k * LOG_2_LOW, r2 = r * r, r4 = r2 * r2;
    /* Taylor's series for exp(r) - 1, where |r| < 0.35, in three parts that can run at once. */
    double first = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    double second = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    double third = (1. / 3628800 + r * (1. / 39916800))
                   + r2 * (1. / 479001600 + r * (1. / 6227020800));
    double half = (0.5 * k + ROUNDER) - ROUNDER;
    return (Exponential){r + r2 * (first + r4 * (second + r4 * third)), power_of_2(half),
                         power_of_2(k - half)};
}

INLINE double exponential(double x) {
    Exponential e = exponential_parts(x);
    return (1.0 + e.excess) * e.scale * e.rescale;
}

/* exp(x) - 1, which keeps its digits where x is near 0. */
INLINE double exponential_less_1(double x) {
    Exponential e = exponential_parts(x);
    double power = e.scale * e.rescale;
    double large = (1.0 + e.excess) * e.scale * e.rescale, usual = e.excess * power + (power - 1.0);
    return x > 40.0 ? large : usual;
}

/* With x = 2^k (1 + f) and s = f / (2 + f), log(x) = k log(2) + 2 (s + s^3/3 + s^5/5 + ...). */
INLINE double logarithm(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    double normal = x * (x < 0x1p-1022 ? 0x1p54 : 1.0), bias = x < 0x1p-1022 ? 1077.0 : 1023.0;
    uint64_t bits = bits_of(normal) + (one - root_half); /* puts 1 + f between 0.707 and 1.414 */
    double k = (from_bits(bits_of(ROUNDER) + (bits >> 52)) - ROUNDER) - bias;
    double f = from_bits((bits & 0x000fffffffffffff) + root_half) - 1.0;
    double s = f / (2.0 + f), s2 = s * s, s4 = s2 * s2;
    double odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15 + s4 * (2. / 19))));
    double even = 2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17 + s4 * (2. / 21))));
    /* 2 s = f - s f, which leaves the largest term exact. */
    double small = s * (s2 * odd + s4 * even - f) + k * LOG_2_LOW;
    double result = k * LOG_2_HIGH + (f + small);
    result = x < INFINITY ? result : x;
    result = x < 0.0 ? NAN : result;
    return x == 0.0 ? -INFINITY : result;
}

/* log(1 + x), with a correction for what rounding takes from 1 + x. */
INLINE double logarithm_of_1_plus(double x) {
    double sum = 1.0 + x, lost = (x - (sum - 1.0)) / sum;
    return logarithm(sum) + (lost == lost ? lost : 0.0);
}

/* log(exp(x) + exp(y)). */
INLINE double logarithm_of_sum(double x, double y) {
    double gap = x == y ? 0.0 : fabs(x - y); /* two infinities are no distance apart */
    return (x > y ? x : y) + logarithm_of_1_plus(exponential(-gap));
}

/* Stirling's series is exact to rounding from here on. A smaller x is first raised by this much,
   through Gamma(x + 8) = x (x + 1) ... (x + 7) Gamma(x). */
static const double STIRLING = 8.0;

/* log(Gamma(x)) for x > 0. Near its roots, at 1 and 2, the error is up to 1e-14. */
INLINE double log_gamma(double x) {
    double rising = x * (x + 1) * ((x + 2) * (x + 3)) * ((x + 4) * (x + 5) * ((x + 6) * (x + 7)));
    double z = x + (x < STIRLING ? STIRLING : 0.0), w = 1.0 / z, w2 = w * w;
    double late = 1. / 1188 - w2 * (691. / 360360 - w2 * (1. / 156 - w2 * (3617. / 122400)));
    double series = 1. / 12 - w2 * (1. / 360 - w2 * (1. / 1260 - w2 * (1. / 1680 - w2 * late)));
    double stirling = (z - 0.5) * (logarithm(z) - 1.0) + (HALF_LOG_2PI - 0.5 + w * series);
    double raised_by = logarithm(rising);
    return stirling - (x < STIRLING ? raised_by : 0.0);
}

/* The derivative of log(Gamma(x)), for x > 0. */
INLINE double digamma(double x) {
    /* 1/x + 1/(x + 1) + ... + 1/(x + 7), in pairs from the two ends, to save divisions. */
    double a = x * (x + 7), b = a + 6, c = a + 10, d = a + 12;
    double raised_by = (2 * x + 7) * ((a + b) * c * d + (c + d) * a * b) / (a * b * c * d);
    double z = x + (x < STIRLING ? STIRLING : 0.0), w = 1.0 / z, w2 = w * w;
    double late = 1. / 132 - w2 * (691. / 32760 - w2 * (1. / 12 - w2 * (3617. / 8160)));
    double series = 1. / 12 - w2 * (1. / 120 - w2 * (1. / 252 - w2 * (1. / 240 - w2 * late)));
    return logarithm(z) - (0.5 * w + w2 * series) - (x < STIRLING ? raised_by : 0.0);
}

/* The same two for any x, by the reflection formulas. No sound model has a use for x <= 0. */

/* x less the nearest whole number, for x <= 0. */
static double fraction_of(double x) { return x < -0x1p52 ? 0.0 : x - ((x - 0x1p52) + 0x1p52); }

/* sin(pi x) for |x| <= 1/2, by Taylor's series. */
static double sine_of_pi_times(double x) {
    double sum = 1.0;
    for (int n = 22; n > 0; n -= 2) sum = 1.0 - sum * (PI * x) * (PI * x) / (n * (n + 1));
    return PI * x * sum;
}

static double any_log_gamma(double x) {
    if (!(x <= 0)) return log_gamma(x);
    double sine = fabs(sine_of_pi_times(fraction_of(x)));
    return sine == 0 ? INFINITY : logarithm(PI) - logarithm(sine) - log_gamma(1.0 - x);
}

static double any_digamma(double x) {
    if (!(x < 0)) return x == 0 ? -1.0 / x : digamma(x);
    double fraction = fraction_of(x), cosine = sine_of_pi_times(0.5 - fabs(fraction));
    return fraction == 0 ? NAN : digamma(1.0 - x) - PI * cosine / sine_of_pi_times(fraction);
}
