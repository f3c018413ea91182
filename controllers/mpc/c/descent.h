/* Projected gradient descent on the dampings.
 *
 * A rollout is a chain of dependent operations, so it costs the same for one plan as for a vector
 * of plans. The lanes carry several starts, and then several step lengths. The includer defines
 * the four functions declared below.
 */
#include <stdlib.h>

#include "lane_operations.h"

/* In ranges of the damping, for the steepest sample. The long ones switch many samples at once. */
#define LENGTHS (real){1.0 / 64, 1.0 / 16, 0.2, 0.5, 1.2, 3, 10, 100}

#include "solver.h"

typedef struct {
    real *plans; /* [horizon] */
    real *own;   /* the includer's */
    double *gradient, *direction;
    double *authority; /* the squared effect of each damping on the next state, to any one scale */
} Work;

/* In vectors. */
static size_t own_size(const Solver *s);
/* Takes in the state and the road. */
static void prepare(const Solver *s, const Work *w, double time);
/* The costs of the plans in all lanes. */
static real roll_out(const Solver *s, const Work *w);
/* Gradient and authority of the plan that one lane has just rolled out. */
static void differentiate(const Solver *s, const Work *w, int lane);

static Work carve(const Solver *s) {
    Work w;
    w.plans = (real *)(((uintptr_t)s->work + sizeof(real)) / sizeof(real) * sizeof(real));
    w.own = w.plans + s->horizon;
    w.gradient = (double *)(w.own + own_size(s));
    w.authority = w.gradient + s->horizon;
    w.direction = w.authority + s->horizon;
    return w;
}

size_t work_size(const Solver *s) {
    return (1 + s->horizon + own_size(s)) * sizeof(real) + 3 * s->horizon * sizeof(double);
}

/* The two ends of the line that stands for the road in one substep of a sample. */
INLINE void fit_road(const Solver *s, int sample, int substep, double *ends) {
    const int count = s->steps_per_sample + 1;
    const double *heights = s->road + sample * s->steps_per_sample;
    const double *weights = s->road_weights + 2 * substep * count;
    double start = 0, end = 0;
    for (int i = 0; i < count; i++) {
        start += weights[i] * heights[i];
        end += weights[count + i] * heights[i];
    }
    ends[0] = start;
    ends[1] = end;
}

/* Takes the best lane's plan if it beats the present one. Returns that lane, or -1. */
static int adopt_best(Solver *s, const Work *w, real costs) {
    int best = -1;
    for (int lane = 0; lane < LANES; lane++)
        if (isfinite(costs[lane]) && costs[lane] < s->cost) s->cost = costs[best = lane];
    for (int k = 0; best >= 0 && k < s->horizon; k++) s->plan[k] = w->plans[k][best];
    return best;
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
    prepare(s, &w, time);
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
