/* Projected gradient descent on the dampings, by single shooting.
 *
 * A rollout is a chain of dependent operations, so it costs the same for one plan as for a vector
 * of plans. The lanes carry several starts, and then several step lengths. The Jacobians of the
 * best plan's substeps do not depend on each other, so there the lanes carry substeps.
 */
#include <stdlib.h>
#include <string.h>

#include "lane_math.h"

#include "prediction.h"

enum { ROAD_START, ROAD_END, TIME, IS_FIRST, SURROUNDINGS };
/* In ranges of the damping, for the steepest sample. The long ones switch many samples at once. */
#define LENGTHS (real){1.0 / 64, 1.0 / 16, 0.2, 0.5, 1.2, 3, 10, 100}
#define WIDTH (N_STATES + 1) /* the state and the damping; or the state and the cost */

/* Mirrored in fast.py, which owns all the memory. */
typedef struct {
    int horizon, substeps, steps_per_sample, max_iterations, iterations;
    double min_damping, max_damping, sample_time, tolerance, cost;
    const double *constants, *road_weights, *state, *road;
    double *plan;
    void *work;
} Solver;

typedef struct {
    real *plans;        /* [horizon] */
    real *states;       /* [substep][N_STATES], the last being the terminal state */
    real *surroundings; /* [substep / LANES][SURROUNDINGS], a substep in each lane */
    double *gradient, *authority, *direction;
} Work;

static Work carve(const Solver *s) {
    const int total = s->horizon * s->substeps;
    Work w;
    w.plans = (real *)(((uintptr_t)s->work + sizeof(real)) / sizeof(real) * sizeof(real));
    w.states = w.plans + s->horizon;
    w.surroundings = w.states + (total + 1) * N_STATES;
    w.gradient = (double *)(w.surroundings + (total / LANES + 1) * SURROUNDINGS);
    w.authority = w.gradient + s->horizon;
    w.direction = w.authority + s->horizon;
    return w;
}

size_t work_size(const Solver *s) {
    return (uintptr_t)(carve(s).direction + s->horizon) - (uintptr_t)s->work + sizeof(real);
}

static void read_road(const Solver *s, const Work *w, double time) {
    const int count = s->steps_per_sample + 1;
    for (int k = 0, n = 0; k < s->horizon; k++) {
        const double *heights = s->road + k * s->steps_per_sample;
        for (int j = 0; j < s->substeps; j++, n++) {
            const double *weights = s->road_weights + 2 * j * count;
            real *around = w->surroundings + n / LANES * SURROUNDINGS;
            double start = 0, end = 0;
            for (int i = 0; i < count; i++) {
                start += weights[i] * heights[i];
                end += weights[count + i] * heights[i];
            }
            around[ROAD_START][n % LANES] = start;
            around[ROAD_END][n % LANES] = end;
            around[TIME][n % LANES] = time + n * (s->sample_time / s->substeps);
            around[IS_FIRST][n % LANES] = j == 0;
        }
    }
}

INLINE void broadcast_surroundings(const Work *w, int n, real *around) {
    for (int i = 0; i < SURROUNDINGS; i++)
        around[i] = REAL(w->surroundings[n / LANES * SURROUNDINGS + i][n % LANES]);
}

/* Rolls out the plans in all lanes, and returns their costs. */
static real roll_out(const Solver *s, const Work *w) {
    real *x = w->states, around[SURROUNDINGS] = {{0}}, total = REAL(0), cost;
    for (int i = 0; i < N_STATES; i++) x[i] = REAL(s->state[i]);
    for (int k = 0, n = 0; k < s->horizon; k++)
        for (int j = 0; j < s->substeps; j++, n++, x += N_STATES) {
            broadcast_surroundings(w, n, around);
            substep(x, w->plans + k, around, s->constants, x + N_STATES, &cost);
            total += cost;
        }
    terminal_cost(x, around, s->constants, &cost);
    return total + cost;
}

/* Takes the best lane's plan if it beats the present one. Returns that lane, or -1. */
static int adopt_best(Solver *s, const Work *w, real costs) {
    int best = -1;
    for (int lane = 0; lane < LANES; lane++)
        if (isfinite(costs[lane]) && costs[lane] < s->cost) s->cost = costs[best = lane];
    for (int k = 0; best >= 0 && k < s->horizon; k++) s->plan[k] = w->plans[k][best];
    return best;
}

/* The gradient of the cost by the plan, from the states that one lane has left behind. */
static void differentiate(const Solver *s, const Work *w, int lane) {
    const int total = s->horizon * s->substeps;
    real x[N_STATES], damping = REAL(0), around[SURROUNDINGS], slope[N_STATES];
    real jacobian[WIDTH * WIDTH];
    double costate[N_STATES];

    broadcast_surroundings(w, total - 1, around);
    terminal_gradient(w->states + total * N_STATES, around, s->constants, slope);
    for (int i = 0; i < N_STATES; i++) costate[i] = slope[i][lane];
    for (int k = 0; k < s->horizon; k++) w->gradient[k] = w->authority[k] = 0;

    for (int first = (total - 1) / LANES * LANES; first >= 0; first -= LANES) {
        const int count = total - first < LANES ? total - first : LANES;
        int stages[LANES];
        for (int l = 0; l < LANES; l++) {
            const int n = first + (l < count ? l : 0);
            for (int i = 0; i < N_STATES; i++) x[i][l] = w->states[n * N_STATES + i][lane];
            damping[l] = s->plan[stages[l] = n / s->substeps];
        }
        substep_jacobian(x, &damping, w->surroundings + first / LANES * SURROUNDINGS, s->constants,
                         jacobian);
        real authority = REAL(0);
        for (int i = 0; i < N_STATES; i++)
            authority += jacobian[N_STATES * WIDTH + i] * jacobian[N_STATES * WIDTH + i];
        for (int l = count - 1; l >= 0; l--) {
            double earlier[WIDTH];
#pragma GCC unroll 16
            for (int j = 0; j < WIDTH; j++) {
                earlier[j] = jacobian[j * WIDTH + N_STATES][l];
#pragma GCC unroll 16
                for (int i = 0; i < N_STATES; i++) earlier[j] += jacobian[j * WIDTH + i][l] * costate[i];
            }
            for (int i = 0; i < N_STATES; i++) costate[i] = earlier[i];
            w->gradient[stages[l]] += earlier[N_STATES];
            w->authority[stages[l]] += authority[l];
        }
    }
}

/* The last plan moved on by a sample, with different beginnings and endings; and the passive one. */
static void propose_starts(const Solver *s, const Work *w) {
    const double low = s->min_damping, high = s->max_damping;
    const int n = s->horizon;
    for (int k = 0; k < n; k++) {
        const double shifted = s->plan[k + 1 < n ? k + 1 : k];
        const int is_last = k == n - 1, is_tail = k >= n - 3;
        w->plans[k] = (real){is_last ? high : shifted, is_last ? low : shifted,
                             is_tail ? high : shifted, is_tail ? low : shifted,
                             high, k > 0 ? shifted : 2 * shifted > low + high ? low : high,
                             k < n / 2 ? shifted : high, k < 3 ? low : shifted};
    }
}

/* Steps against the gradient. A damping has little authority while the rotor is slow, so there it
 * moves further. Returns the fall in cost that the gradient promises if all went to their bounds. */
static double propose_steps(const Solver *s, const Work *w) {
    const real low = REAL(s->min_damping), high = REAL(s->max_damping);
    double promise = 0, steepest = 0, typical = 0;
    for (int k = 0; k < s->horizon; k++) typical += w->authority[k];
    typical /= s->horizon;
    for (int k = 0; k < s->horizon; k++) {
        const double g = w->gradient[k];
        const double room = g > 0 ? s->plan[k] - s->min_damping : s->max_damping - s->plan[k];
        const double d = w->direction[k] = room > 0 ? g / (w->authority[k] + 0.1 * typical) : 0;
        promise += fabs(g) * room;
        if (fabs(d) > steepest) steepest = fabs(d);
    }
    const real lengths = LENGTHS * ((s->max_damping - s->min_damping) / steepest);
    for (int k = 0; k < s->horizon; k++)
        w->plans[k] = op_fmax(op_fmin(s->plan[k] - lengths * w->direction[k], high), low);
    return promise;
}

/* Returns the first damping of the best plan, or NaN if no start had a finite cost. */
double solve(Solver *s, double time) {
    const Work w = carve(s);
    read_road(s, &w, time);
    propose_starts(s, &w);
    s->cost = INFINITY;
    const real start_costs = roll_out(s, &w);
    int lane = adopt_best(s, &w, start_costs);
    if (lane < 0) return NAN;

    double worst = s->cost;
    for (int l = 0; l < LANES; l++)
        if (isfinite(start_costs[l]) && start_costs[l] > worst) worst = start_costs[l];
    const double negligible = s->tolerance * (worst - s->cost);

    for (s->iterations = 0; s->iterations < s->max_iterations && lane >= 0; s->iterations++) {
        const double before = s->cost;
        differentiate(s, &w, lane);
        if (!(propose_steps(s, &w) > negligible)) break;
        lane = adopt_best(s, &w, roll_out(s, &w));
        if (before - s->cost < negligible) break;
    }
    return s->plan[0];
}
