/* Applies a generated update to one row of inputs after another. */
#include <string.h>

#include "scalar_operations.h"

#include "update.h"

void scan(int count, const double *constants, double *state, const double *inputs, double *outputs) {
    for (int k = 0; k < count; k++) {
        double next[N_STATES];
        update(state, inputs + k * N_INPUTS, constants, next, outputs + k * N_OUTPUTS);
        memcpy(state, next, sizeof next);
    }
}
