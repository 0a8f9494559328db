/* The arithmetic is in the type `real`, which is float, or double if MXT_FLOAT64 is defined. */
#ifndef MXT_REAL_H
#define MXT_REAL_H

#include <assert.h>
#include <math.h>
#include <stdbool.h>

#ifdef MXT_FLOAT64
typedef double real;
#define MXT_LIBM(name) name
#else
typedef float real;
#define MXT_LIBM(name) name##f
#endif

#define MXT_PI 3.14159265358979323846
#define MXT_INDEX_LIMIT 32767 /* Every C compiler has an int that holds this. */

/* These call libm in the precision of `real`. They stand in for <tgmath.h>, which does not compile
 * against every C library for embedded processors. */
static inline real real_atan(real x) { return MXT_LIBM(atan)(x); }
static inline real real_atan2(real y, real x) { return MXT_LIBM(atan2)(y, x); }
static inline real real_cbrt(real x) { return MXT_LIBM(cbrt)(x); }
static inline real real_cos(real x) { return MXT_LIBM(cos)(x); }
static inline real real_exp(real x) { return MXT_LIBM(exp)(x); }
static inline real real_fabs(real x) { return MXT_LIBM(fabs)(x); }
static inline real real_floor(real x) { return MXT_LIBM(floor)(x); }
static inline real real_hypot(real x, real y) { return MXT_LIBM(hypot)(x, y); }
static inline real real_pow(real x, real power) { return MXT_LIBM(pow)(x, power); }
static inline real real_sin(real x) { return MXT_LIBM(sin)(x); }
static inline real real_sqrt(real x) { return MXT_LIBM(sqrt)(x); }

static inline real square(real x) { return x * x; }
static inline real greater(real a, real b) { return a > b ? a : b; }
static inline real lesser(real a, real b) { return a < b ? a : b; }

/* Wrap an offset in detector widths, so that it lies from -1/2 up to 1/2. */
static inline real short_way(real offset) { return offset - real_floor(offset + 0.5f); }

/* Return the index of the bin that holds a coordinate in bins. If C has overflowed, the coordinate
 * may be infinite or NaN. Its cast would then be undefined, so the result is 0 instead. */
static inline int bin_of(real coordinate) {
    return real_fabs(coordinate) < MXT_INDEX_LIMIT ? (int)real_floor(coordinate) : 0;
}

static inline bool is_power_of_two(int n) { return n > 0 && (n & (n - 1)) == 0; }

/* Return an index modulo n. The index may be negative, and n must be a power of two. This runs for
 * every bin, so it is each step that asserts that, once. */
static inline int wrapped(int index, int n) { return (int)((unsigned)index & (unsigned)(n - 1)); }

#endif
