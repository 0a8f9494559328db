/* The type of the arithmetic: float, or double if MXT_FLOAT64 is defined.
 * <tgmath.h> makes sqrt() and the like follow it. */
#ifndef MXT_REAL_H
#define MXT_REAL_H

#include <tgmath.h>

#ifdef MXT_FLOAT64
typedef double real;
#else
typedef float real;
#endif

#define MXT_PI 3.14159265358979323846

static inline real square(real x) { return x * x; }
static inline real greater(real a, real b) { return a > b ? a : b; }
static inline real lesser(real a, real b) { return a < b ? a : b; }

/* An offset in detector widths, the short way round the map: from -1/2 up to 1/2. */
static inline real short_way(real offset) { return offset - floor(offset + 0.5f); }

/* An index modulo n, which is a power of two. The index may be negative. */
static inline int wrapped(int index, int n) { return (int)((unsigned)index & (unsigned)(n - 1)); }

#endif
