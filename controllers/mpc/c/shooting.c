/* Single shooting through generated substeps. The Jacobians of the best plan's substeps do not
 * depend on each other, so for the gradient the lanes carry substeps. */
#include "descent.h"
#include "prediction.h"

enum { ROAD_START, ROAD_END, TIME, IS_FIRST, SURROUNDINGS };
#define WIDTH (N_STATES + 1) /* the state and the damping; or the state and the cost */

/* The states, [substep][N_STATES] up to the terminal one, and then the surroundings. */
static size_t own_size(const Solver *s) {
    const size_t total = s->horizon * s->substeps;
    return (total + 1) * N_STATES + (total / LANES + 1) * SURROUNDINGS;
}

/* [substep / LANES][SURROUNDINGS], with a substep in each lane. */
INLINE real *surroundings(const Solver *s, const Work *w) {
    return w->own + (s->horizon * s->substeps + 1) * N_STATES;
}

static void prepare(const Solver *s, const Work *w, double time) {
    for (int k = 0, n = 0; k < s->horizon; k++)
        for (int j = 0; j < s->substeps; j++, n++) {
            real *around = surroundings(s, w) + n / LANES * SURROUNDINGS;
            double ends[2];
            fit_road(s, k, j, ends);
            around[ROAD_START][n % LANES] = ends[0];
            around[ROAD_END][n % LANES] = ends[1];
            around[TIME][n % LANES] = time + n * (s->sample_time / s->substeps);
            around[IS_FIRST][n % LANES] = j == 0;
        }
}

INLINE void broadcast_surroundings(const Solver *s, const Work *w, int n, real *around) {
    for (int i = 0; i < SURROUNDINGS; i++)
        around[i] = REAL(surroundings(s, w)[n / LANES * SURROUNDINGS + i][n % LANES]);
}

static real roll_out(const Solver *s, const Work *w) {
    real *x = w->own, around[SURROUNDINGS] = {{0}}, total = REAL(0), cost;
    for (int i = 0; i < N_STATES; i++) x[i] = REAL(s->state[i]);
    for (int k = 0, n = 0; k < s->horizon; k++)
        for (int j = 0; j < s->substeps; j++, n++, x += N_STATES) {
            broadcast_surroundings(s, w, n, around);
            substep(x, w->plans + k, around, s->constants, x + N_STATES, &cost);
            total += cost;
        }
    terminal_cost(x, around, s->constants, &cost);
    return total + cost;
}

static void differentiate(const Solver *s, const Work *w, int lane) {
    const int total = s->horizon * s->substeps;
    const real *states = w->own;
    real x[N_STATES], damping = REAL(0), around[SURROUNDINGS], slope[N_STATES];
    real jacobian[WIDTH * WIDTH];
    double costate[N_STATES];

    broadcast_surroundings(s, w, total - 1, around);
    terminal_gradient(states + total * N_STATES, around, s->constants, slope);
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
        substep_jacobian(x, &damping, surroundings(s, w) + first / LANES * SURROUNDINGS,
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
