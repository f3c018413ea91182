/* Single shooting through generated substeps. The Jacobians of the best plan's substeps do not
 * depend on each other, so for the gradient the lanes carry substeps. */
#include "descent.h"
#include "prediction.h"

#define WIDTH (N_STATES + 1) /* the state and the damping; or the state and the cost */

/* The states, [substep][N_STATES] up to the terminal one, and then the disturbances. */
static size_t own_size(const Solver *s) {
    const size_t total = s->horizon * s->substeps;
    return (total + 1) * N_STATES + (total / LANES + 1) * DISTURBANCES;
}

/* [substep / LANES][DISTURBANCES], with a substep in each lane. */
INLINE real *disturbances(const Solver *s, const Work *w) {
    return w->own + (s->horizon * s->substeps + 1) * N_STATES;
}

static void prepare(const Solver *s, const Work *w, double time) {
    for (int k = 0, n = 0; k < s->horizon; k++)
        for (int j = 0; j < s->substeps; j++, n++) {
            real *inputs = disturbances(s, w) + n / LANES * DISTURBANCES;
            double ends[2];
            fit_road(s, k, j, ends);
            inputs[ROAD_START][n % LANES] = ends[0];
            inputs[ROAD_END][n % LANES] = ends[1];
            inputs[TIME][n % LANES] = time + n * (s->sample_time / s->substeps);
            inputs[IS_FIRST][n % LANES] = j == 0;
        }
}

INLINE void broadcast_disturbances(const Solver *s, const Work *w, int n, real *inputs) {
    for (int i = 0; i < DISTURBANCES; i++)
        inputs[i] = REAL(disturbances(s, w)[n / LANES * DISTURBANCES + i][n % LANES]);
}

static real roll_out(const Solver *s, const Work *w) {
    real *x = w->own, inputs[DISTURBANCES] = {{0}}, total = REAL(0), cost;
    for (int i = 0; i < N_STATES; i++) x[i] = REAL(s->state[i]);
    for (int k = 0, n = 0; k < s->horizon; k++)
        for (int j = 0; j < s->substeps; j++, n++, x += N_STATES) {
            broadcast_disturbances(s, w, n, inputs);
            substep(x, w->plans + k, inputs, s->constants, x + N_STATES, &cost);
            total += cost;
        }
    terminal_cost(x, inputs, s->constants, &cost);
    return total + cost;
}

static void differentiate(const Solver *s, const Work *w, int lane) {
    const int total = s->horizon * s->substeps;
    const real *states = w->own;
    real x[N_STATES], damping = REAL(0), inputs[DISTURBANCES], slope[N_STATES];
    real jacobian[WIDTH * WIDTH];
    double costate[N_STATES];

    broadcast_disturbances(s, w, total - 1, inputs);
    terminal_gradient(states + total * N_STATES, inputs, s->constants, slope);
    for (int i = 0; i < N_STATES; i++) costate[i] = slope[i][lane];
    for (int k = 0; k < s->horizon; k++) w->gradient[k] = w->authority[k] = 0;

    for (int first = (total - 1) / LANES * LANES; first >= 0; first -= LANES) {
        const int count = total - first < LANES ? total - first : LANES;
        int stages[LANES];
        for (int l = 0; l < LANES; l++) {
            const int n = first + (l < count ? l : 0);
            for (int i = 0; i < N_STATES; i++) x[i][l] = states[n * N_STATES + i][lane];
            damping[l] = s->plan[stages[l] = n / s->substeps];
        }
        substep_jacobian(x, &damping, disturbances(s, w) + first / LANES * DISTURBANCES,
                         s->constants, jacobian);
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
