/* What an importer that integrates the model itself needs. */
#include "values.h"

static int has_state_count(Instance *m, size_t count) {
    return count == N_STATES || fail(m, "the model has %d continuous states", N_STATES);
}

static int set_time(Instance *m, double t) {
    m->state.values[TIME] = t;
    outdate(m);
    return 1;
}

static int set_states(Instance *m, const double *x, size_t count) {
    if (!has_state_count(m, count)) return 0;
    for (int i = 0; i < N_STATES; i++) m->state.values[STATES + i] = x[i];
    outdate(m);
    return 1;
}

/* Copies the block of states or of rates. */
static int get_block(Instance *m, int block, double *out, size_t count) {
    if (!has_state_count(m, count)) return 0;
    if (block == RATES || m->state.mode == INITIALIZING) update_rates(m);
    for (int i = 0; i < N_STATES; i++) out[i] = m->state.values[block + i];
    return 1;
}

/* A trial point without finite rates is discarded, so that the importer can try a shorter step. */
static int get_rates(Instance *m, double *out, size_t count) {
    if (!get_block(m, RATES, out, count)) return 0;
    for (int i = 0; i < N_STATES; i++)
        if (!isfinite(out[i]))
            return report(m, STATUS_DISCARD, "%s is not finite", VARIABLES[RATES + i].name);
    return 1;
}

static int get_nominals(Instance *m, double *out, size_t count) {
    if (!has_state_count(m, count)) return 0;
    for (int i = 0; i < N_STATES; i++) out[i] = VARIABLES[STATES + i].nominal;
    return 1;
}
