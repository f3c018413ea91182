/* Starts an instance, and steps it with its own integrator. */
#include "values.h"
typedef Instance Ode;
#define ODE_SIZE(ode) N_STATES
#include "integrator.h"

static int exit_initialization(Instance *m) {
    double nominals[ODE_CAPACITY];
    if (!initialize(m, 1)) return 0;
    for (int i = 0; i < N_STATES; i++)
        nominals[i] = fmax(VARIABLES[STATES + i].nominal, 1e4 * fabs(m->state.values[STATES + i]));
    ode_start(m, &m->state.integrator, nominals);
    m->state.mode = m->is_cosimulation ? STEPPING : EVENT;
    outdate(m);
    return is_sound(m);
}

static inline void ode_rates(Ode *m, double t, const double *x, double *dx, int is_end) {
    State *s = &m->state;
    double inputs[AT_LEAST_ONE(N_INPUTS)];
    if (m->input_callback) {
        s->mode = INTERMEDIATE;
        request_inputs(m, t);
        if (s->mode != FAILED) s->mode = STEPPING;
    }
    for (int i = 0; i < N_INPUTS; i++)
        inputs[i] = s->values[INPUTS + i] + s->slopes[i] * (t - m->step_start);
    if (is_end)
        model_rates(&t, x, inputs, s->constants, dx, s->values + OUTPUTS, s->holds);
    else
        model_rates_alone(&t, x, inputs, s->constants, dx);
}

static inline int ode_accept(Ode *m, double t) {
    (void)t;
    return m->state.mode != FAILED &&
           verify(m, CHECKS, m->state.holds, N_CHECKS, m->state.has_warned);
}

static inline int do_step(Instance *m, double start, double length) {
    State *s = &m->state;
    double *v = s->values;
    const double slack = 1e-9 * (1 + fabs(start)) + 1e-6 * length;
    if (!(length > 0 && isfinite(length))) return fail(m, "the step size must be above zero");
    if (!(fabs(start - v[TIME]) <= slack))
        return fail(m, "the step starts at t = %.12g s, but the FMU is at %.12g s", start, v[TIME]);
    if (start + length > s->stop_time + slack)
        return fail(m, "the step ends after the stop time of %.12g s", s->stop_time);

    m->step_start = v[TIME] = start;
    if (!s->rates_are_current && !is_sound(m)) return 0;
    const OdeStatus status =
        ode_advance(m, &s->integrator, v + TIME, start + length, v + STATES, v + RATES);
    for (int i = 0; i < N_INPUTS; i++) {
        v[INPUTS + i] += s->slopes[i] * length;
        s->slopes[i] = 0;
    }
    s->rates_are_current = 1;
    s->internals_are_current = 0;

    if (status == ODE_STOPPED) return 0;
    if (status != ODE_DONE) {
        const int culprit = STATES + s->integrator.culprit;
        return fail(m, "at t = %.9g s: %s = %g diverges or chatters: %s", v[TIME],
                    VARIABLES[culprit].name, v[culprit],
                    status == ODE_STEP_TOO_SMALL ? "no step is small enough"
                                                 : "the integrator needs too many steps");
    }
    if (m->logs[STATUS_OK])
        report(m, STATUS_OK, "reached t = %.9g s; the next step is %s, of up to %.3g s", v[TIME],
               s->integrator.implicit_steps ? "implicit" : "explicit", s->integrator.step);
    return 1;
}
