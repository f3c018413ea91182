/* Joins four model-exchange FMUs (car, screw, drive, generator) into one co-simulation slave.
 *
 * Motion passes down the chain and force comes back. The gain of that loop can exceed one, so it
 * is solved by Newton's method at every evaluation of the derivatives.
 */
#include <stdlib.h>

#include "fmi2TypesPlatform.h"
#include "fmi2FunctionTypes.h"

enum { ROAD, DAMPING }; /* the first two variables */
#include "coupled.h"
#include "integrator_state.h"

struct Ode {
    const Part *parts;
    const int (*variables)[PARTS]; /* each is the sum of these references; -1 for none */
    int size, fault, is_current;
    double time, step_start, inputs[2], road_slope, forces[JOINTS];
    double x[ODE_CAPACITY], rates[ODE_CAPACITY];
    Integrator integrator;
};

#define ODE_SIZE(ode) ((ode)->size)
#include "integrator.h"

#define CALL(part, function, ...) \
    do { if ((part)->function((part)->instance, __VA_ARGS__) >= fmi2Error) ode->fault = PART_FAILED; } while (0)

/* Applies the forces, passes the motion on, and gives how far the returning forces differ. */
static void go_round(Ode *ode, const double *forces, double *misfit) {
    const Part *parts = ode->parts;
    double motion[MOTION] = {0};
    for (int j = 0; j < JOINTS; j++) {
        CALL(parts + j, set, &parts[j].force_in, 1, forces + j);
        CALL(parts + j, get, parts[j].motion_out, MOTION, motion);
        CALL(parts + j + 1, set, parts[j + 1].motion_in, MOTION, motion);
    }
    for (int j = 0; j < JOINTS; j++) {
        misfit[j] = NAN;
        CALL(parts + j + 1, get, &parts[j + 1].force_out, 1, misfit + j);
        misfit[j] -= forces[j];
    }
}

static int solve_loop(Ode *ode) {
    double *forces = ode->forces, misfit[JOINTS], nudged[JOINTS], slopes[JOINTS][ODE_CAPACITY];
    int pivots[JOINTS];
    for (int iteration = 0; iteration < 20 && !ode->fault; iteration++) {
        int is_solved = iteration > 0;
        go_round(ode, forces, misfit);
        for (int j = 0; j < JOINTS; j++) is_solved &= fabs(misfit[j]) < 1e-7 * (1 + fabs(forces[j]));
        if (is_solved) return 1;
        for (int j = 0; j < JOINTS; j++) {
            const double kept = forces[j], nudge = 1e-3 * (1 + fabs(kept));
            forces[j] += nudge;
            go_round(ode, forces, nudged);
            forces[j] = kept;
            for (int i = 0; i < JOINTS; i++) slopes[i][j] = (nudged[i] - misfit[i]) / nudge;
        }
        ode_factor(JOINTS, slopes, pivots);
        ode_solve(JOINTS, slopes, pivots, misfit);
        if (!isfinite(misfit[0] + misfit[1] + misfit[2])) break;
        for (int j = 0; j < JOINTS; j++) forces[j] -= misfit[j];
    }
    for (int j = 0; j < JOINTS; j++) forces[j] = 0;
    return 0;
}

static inline void ode_rates(Ode *ode, double t, const double *x, double *dx, int is_end) {
    const double inputs[] = {ode->inputs[ROAD] + ode->road_slope * (t - ode->step_start),
                             ode->inputs[DAMPING]};
    /* A wild trial point must not reach the parts, since an FMU that has failed stays so. */
    int is_sane = !ode->fault;
    ODE_EACH(i) is_sane &= fabs(x[i]) < 1e30;
    for (int p = 0, first = 0; is_sane && p < PARTS; first += ode->parts[p++].states) {
        const Part *part = ode->parts + p;
        CALL(part, set_time, t);
        CALL(part, set_states, x + first, part->states);
        for (int i = ROAD; i <= DAMPING; i++) {
            const unsigned reference = ode->variables[i][p];
            if (ode->variables[i][p] >= 0) CALL(part, set, &reference, 1, inputs + i);
        }
    }
    ode->is_current = is_sane && solve_loop(ode);
    ODE_EACH(i) dx[i] = NAN;
    for (int p = 0, first = 0; ode->is_current && p < PARTS; first += ode->parts[p++].states)
        CALL(ode->parts + p, get_rates, dx + first, ode->parts[p].states);
}

static inline int ode_accept(Ode *ode, double t) {
    fmi2Boolean has_event, terminate;
    (void)t;
    for (int p = 0; p < PARTS; p++) CALL(ode->parts + p, complete_step, fmi2True, &has_event, &terminate);
    return !ode->fault;
}

static fmi2Status refresh(Ode *ode) {
    ode->step_start = ode->time;
    if (!ode->is_current) ode_rates(ode, ode->time, ode->x, ode->rates, 1);
    if (!ode->is_current && !ode->fault) ode->fault = LOOP_UNSOLVED;
    return ode->fault ? fmi2Error : fmi2OK;
}

size_t coupled_size(void) { return sizeof(Ode); }
int coupled_fault(const Ode *ode) { return ode->fault; }
int coupled_culprit(const Ode *ode) { return ode->integrator.culprit; }

/* The memory comes zeroed. */
void coupled_start(Ode *ode, const Part *parts, const int (*variables)[PARTS], double damping) {
    double nominals[ODE_CAPACITY];
    ode->parts = parts;
    ode->variables = variables;
    ode->inputs[DAMPING] = damping;
    for (int p = 0; p < PARTS; ode->size += parts[p++].states) {
        CALL(parts + p, get_states, ode->x + ode->size, parts[p].states);
        CALL(parts + p, get_nominals, nominals + ode->size, parts[p].states);
    }
    ode->integrator.tolerance = ODE_DEFAULT_TOLERANCE;
    ode_start(ode, &ode->integrator, nominals);
}

fmi2Status coupled_set(void *c, const unsigned *references, size_t count, const double *values) {
    Ode *ode = c;
    for (size_t i = 0; i < count; i++) {
        ode->is_current &= fabs(values[i] - ode->inputs[references[i]]) <= 1e-14 * fabs(values[i]);
        ode->inputs[references[i]] = values[i];
    }
    return fmi2OK;
}

fmi2Status coupled_set_slope(void *c, const unsigned *references, size_t count, const int *orders,
                             const double *slopes) {
    ((Ode *)c)->road_slope = slopes[0];
    return fmi2OK;
}

fmi2Status coupled_get(void *c, const unsigned *references, size_t count, double *values) {
    Ode *ode = c;
    refresh(ode);
    for (size_t i = 0; i < count; i++) {
        values[i] = 0;
        for (int p = 0; p < PARTS; p++) {
            const unsigned reference = ode->variables[references[i]][p];
            double share = 0;
            if (ode->variables[references[i]][p] >= 0) CALL(ode->parts + p, get, &reference, 1, &share);
            values[i] += share;
        }
    }
    return ode->fault ? fmi2Error : fmi2OK;
}

fmi2Status coupled_do_step(void *c, double start, double length, int no_rollback) {
    Ode *ode = c;
    ode->time = start;
    if (refresh(ode) != fmi2OK) return fmi2Error;
    const OdeStatus status =
        ode_advance(ode, &ode->integrator, &ode->time, start + length, ode->x, ode->rates);
    if (status != ODE_DONE && !ode->fault) ode->fault = ode->is_current ? DIVERGED : LOOP_UNSOLVED;
    ode->inputs[ROAD] += ode->road_slope * length;
    ode->road_slope = 0;
    return ode->fault ? fmi2Error : fmi2OK;
}
