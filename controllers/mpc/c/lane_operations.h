/* The operations that generated code calls, on vectors of doubles (a GCC and Clang extension). */
#include <math.h>
#include <stdint.h>

#define LANES 8
typedef double real __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
#define INLINE static inline __attribute__((always_inline))

INLINE real REAL(double number) { return number - (real){0}; }
INLINE real where(mask chosen, real a, real b) { return (real)((chosen & (mask)a) | (~chosen & (mask)b)); }
INLINE real truth(mask holds) { return (real)(holds & (mask)REAL(1)); }

#define op_lt(a, b) truth((mask)((a) < (b)))
#define op_le(a, b) truth((mask)((a) <= (b)))
#define op_eq(a, b) truth((mask)((a) == (b)))
#define op_ne(a, b) truth((mask)((a) != (b)))
#define op_not(a) op_eq(a, REAL(0))
#define op_and(a, b) (op_ne(a, REAL(0)) * op_ne(b, REAL(0)))
#define op_or(a, b) op_ne(op_ne(a, REAL(0)) + op_ne(b, REAL(0)), REAL(0))
#define op_if_else_zero(condition, a) where((mask)((condition) != REAL(0)), a, REAL(0))
#define op_sign(a) (op_lt(REAL(0), a) - op_lt(a, REAL(0)))
#define op_fmin(a, b) where((mask)((b) < (a)), b, a)
#define op_fmax(a, b) where((mask)((b) > (a)), b, a)
#define MATH(name) lane_##name

/* Adding this rounds to a whole number, which is left in the low bits of the sum. */
#define ROUNDING 6755399441055744.0

/* Taylor series on [-pi/2, pi/2] after taking out half turns; the error is below 1e-11. They are
 * summed as trees, since a prediction waits on each result. */
typedef struct { real rest, square; mask sign; } HalfTurns;

INLINE HalfTurns half_turns(real x) {
    const real shifted = x * 0.3183098861837907 + ROUNDING;
    const real rest = x - (shifted - ROUNDING) * 3.141592653589793;
    typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
    return (HalfTurns){rest, rest * rest, (mask)((bits)shifted << 63)};
}

INLINE real series(real z, double c0, double c1, double c2, double c3, double c4, double c5,
                   double c6, double c7) {
    const real z2 = z * z;
    return ((c0 + c1 * z) + z2 * (c2 + c3 * z)) + z2 * z2 * ((c4 + c5 * z) + z2 * (c6 + c7 * z));
}

INLINE real lane_sin(real x) {
    const HalfTurns r = half_turns(x);
    return (real)((mask)r.rest ^ r.sign) *
           series(r.square, 1, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                  1.0 / 6227020800, -1.0 / 1307674368000);
}

INLINE real lane_cos(real x) {
    const HalfTurns r = half_turns(x);
    const real z4 = (r.square * r.square) * (r.square * r.square);
    const real sum = series(r.square, 1, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800,
                            1.0 / 479001600, -1.0 / 87178291200) + z4 * z4 * (1.0 / 20922789888000);
    return (real)((mask)sum ^ r.sign);
}

INLINE real lane_fabs(real x) { return (real)((mask)x & INT64_MAX); }

/* Friction laws use it in every stage, so it is worth a vector form: (e^2x - 1) / (e^2x + 1). */
INLINE real lane_tanh(real x) {
    const real y = 2.0 * op_fmax(op_fmin(x, REAL(20)), REAL(-20));
    const real shifted = y * 1.4426950408889634 + ROUNDING;
    const real rest = y - (shifted - ROUNDING) * 0.6931471805599453;
    const real power = (real)((((mask)shifted + 1023) & 2047) << 52);
    const real grown = power * rest * series(rest, 1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120,
                                             1.0 / 720, 1.0 / 5040, 1.0 / 40320) + (power - 1.0);
    return grown / (grown + 2.0);
}

/* The rest go lane by lane through the C library. */
#define UNARY(name) \
    INLINE real lane_##name(real a) { for (int i = 0; i < LANES; i++) a[i] = name(a[i]); return a; }
#define BINARY(name) \
    INLINE real lane_##name(real a, real b) { for (int i = 0; i < LANES; i++) a[i] = name(a[i], b[i]); return a; }
UNARY(sqrt) UNARY(exp) UNARY(expm1) UNARY(log) UNARY(log1p) UNARY(floor) UNARY(ceil) UNARY(tan)
UNARY(asin) UNARY(acos) UNARY(atan) UNARY(sinh) UNARY(cosh)
BINARY(pow) BINARY(atan2) BINARY(copysign)
