/* O'Neill's PCG64 (XSL RR 128/64), stepped in place of NumPy's so that a loop can inline it. */

#include <stddef.h>
#include <stdint.h>

#ifdef __SIZEOF_INT128__
#define PCG64_INLINE 1
typedef unsigned __int128 pcg64_integer;
#else /* It is never used then, but must compile. */
#define PCG64_INLINE 0
typedef uint64_t pcg64_integer;
#endif

#define PCG64_MULTIPLIER ((pcg64_integer)0x2360ED051FC65DA4 << 32 << 32 | 0x4385DF649FCCF645)

typedef struct {
    pcg64_integer state, increment;
} Pcg64;

static inline uint64_t pcg64_output(pcg64_integer state) {
    uint64_t high = (uint64_t)(state >> 32 >> 32), folded = high ^ (uint64_t)state;
    unsigned turn = (unsigned)(high >> 58);
    return folded >> turn | folded << (-turn & 63);
}

static inline uint64_t pcg64_next(Pcg64 *pcg) {
    pcg->state = pcg->state * PCG64_MULTIPLIER + pcg->increment;
    return pcg64_output(pcg->state);
}

/* Each step waits for the one before, so the state leaps two steps at a time. */
static inline void pcg64_fill(Pcg64 *pcg, uint64_t *words, ptrdiff_t count) {
    const pcg64_integer increment = pcg->increment, leap = increment * (PCG64_MULTIPLIER + 1);
    pcg64_integer state = pcg->state;
    for (; count > 1; count -= 2, words += 2) {
        words[0] = pcg64_output(state * PCG64_MULTIPLIER + increment);
        state = state * (PCG64_MULTIPLIER * PCG64_MULTIPLIER) + leap;
        words[1] = pcg64_output(state);
    }
    pcg->state = state;
    if (count) words[0] = pcg64_next(pcg);
}
