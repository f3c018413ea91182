/* The operations that generated code calls, on plain doubles. */
#include <math.h>

typedef double real;

#define REAL(number) (number)
#define op_lt(a, b) ((real)((a) < (b)))
#define op_le(a, b) ((real)((a) <= (b)))
#define op_eq(a, b) ((real)((a) == (b)))
#define op_ne(a, b) ((real)((a) != (b)))
#define op_not(a) ((real)((a) == 0))
#define op_and(a, b) ((real)((a) != 0 && (b) != 0))
#define op_or(a, b) ((real)((a) != 0 || (b) != 0))
#define op_if_else_zero(condition, a) ((condition) != 0 ? (a) : 0.0)
#define op_sign(a) ((a) > 0 ? 1.0 : (a) < 0 ? -1.0 : (a))
/* Unlike those of the C library, these pass a NaN on. */
#define op_fmin(a, b) ((a) < (b) || isnan(a) ? (a) : (b))
#define op_fmax(a, b) ((a) > (b) || isnan(a) ? (a) : (b))
#define MATH(name) name
