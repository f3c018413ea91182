/* One instance of the model, and all that FMI 2 and FMI 3 have in common.
 *
 * A value reference is an index into one array, whose blocks start at the offsets in model.h.
 * Functions return 1 for success. After a failure they have logged its cause and return 0.
 */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scalar_math.h"

typedef struct {
    const char *name;
    double start, minimum, maximum, nominal;
} Variable;

typedef struct {
    const char *message;
    int fatal;
} Check;

#include "model.h"

#define AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1)
#define ODE_CAPACITY AT_LEAST_ONE(N_STATES)
#include "integrator_state.h"

typedef enum {
    INSTANTIATED = 1,
    INITIALIZING = 2,
    EVENT = 4,         /* model exchange */
    CONTINUOUS = 8,    /* model exchange */
    STEPPING = 16,     /* co-simulation */
    INTERMEDIATE = 32, /* co-simulation, inside the importer's callback */
    TERMINATED = 64,
    FAILED = 128
} Mode;
#define RUNNING (EVENT | CONTINUOUS | STEPPING)
#define READABLE (INITIALIZING | RUNNING | TERMINATED | FAILED)
#define ANY_MODE (INSTANTIATED | READABLE)

typedef enum { LOG_ERROR, LOG_WARNING, LOG_STEPS } Category;
static const char *const CATEGORIES[] = {"logStatusError", "logStatusWarning", "logSteps"};

/* All that saving and restoring has to copy. */
typedef struct {
    char token[sizeof MODEL_TOKEN];
    Mode mode;
    int rates_are_current, internals_are_current;
    double values[N_VALUES];
    double constants[AT_LEAST_ONE(N_CONSTANTS)]; /* terms that depend on parameters alone */
    double holds[AT_LEAST_ONE(N_CHECKS)];
    char has_warned[AT_LEAST_ONE(N_CHECKS)];
    double slopes[AT_LEAST_ONE(N_INPUTS)];
    double stop_time;
    Integrator integrator;
} State;

typedef struct Instance Instance;
struct Instance {
    State state;
    int is_cosimulation, logs_steps;
    double step_start;
    char *name;
    void *environment;
    void (*logger)(void);         /* the importer's; its type depends on the FMI version */
    void (*input_callback)(void); /* the importer's, for inputs inside a step; or NULL */
};

/* Each FMI version has its own way to call the importer. */
static void send_log(Instance *m, Category category, const char *message);
static void request_inputs(Instance *m, double t);

typedef Instance Ode;
#define ODE_SIZE(ode) N_STATES
#include "integrator.h"

static int report(Instance *m, Category category, const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (category == LOG_ERROR) m->state.mode = FAILED;
    if (m->logger) send_log(m, category, message);
    return category != LOG_ERROR;
}
#define fail(m, ...) report(m, LOG_ERROR, __VA_ARGS__)

static const char *mode_name(Mode mode) {
    switch (mode) {
    case INSTANTIATED: return "before initialisation";
    case INITIALIZING: return "during initialisation";
    case EVENT: return "in event mode";
    case CONTINUOUS: return "in continuous-time mode";
    case STEPPING: return "between co-simulation steps";
    case INTERMEDIATE: return "during an intermediate update";
    case TERMINATED: return "after termination";
    default: return "after an error";
    }
}

static inline int allowed(Instance *m, int modes, const char *function) {
    if (!m) return 0;
    return (m->state.mode & modes) ||
           fail(m, "%s must not be called %s", function, mode_name(m->state.mode));
}

static inline void outdate(Instance *m) {
    m->state.rates_are_current = m->state.internals_are_current = 0;
}

static void reset(Instance *m) {
    State *s = &m->state;
    memset(s, 0, sizeof *s);
    memcpy(s->token, MODEL_TOKEN, sizeof s->token);
    s->mode = INSTANTIATED;
    s->stop_time = INFINITY;
    s->integrator.tolerance = ODE_DEFAULT_TOLERANCE;
    for (int i = 0; i < N_VALUES; i++) s->values[i] = VARIABLES[i].start;
}

static void destroy(Instance *m) {
    if (m) free(m->name);
    free(m);
}

static Instance *create(const char *name, const char *token, int is_cosimulation, int logs_steps,
                        void *environment, void (*logger)(void)) {
    Instance *m = calloc(1, sizeof *m);
    if (!m || !(m->name = malloc(strlen(name ? name : "") + 1))) {
        destroy(m);
        return NULL;
    }
    strcpy(m->name, name ? name : "");
    m->is_cosimulation = is_cosimulation;
    m->logs_steps = logs_steps;
    m->environment = environment;
    m->logger = logger;
    reset(m);
    if (!m->name[0])
        fail(m, "the instance needs a name");
    else if (!token || strcmp(token, MODEL_TOKEN))
        fail(m, "the GUID or instantiation token is not that of this binary");
    else
        return m;
    destroy(m);
    return NULL;
}

/* Errors and warnings are always logged, so that no failure is silent. */
static int set_logging(Instance *m, int on, size_t count, const char *const *categories) {
    if (!count) m->logs_steps = on;
    for (size_t i = 0; i < count; i++) {
        int k = LOG_STEPS;
        while (k >= 0 && !(categories[i] && !strcmp(categories[i], CATEGORIES[k]))) k--;
        if (k < 0) return fail(m, "unknown log category");
        if (k == LOG_STEPS) m->logs_steps = on;
    }
    return 1;
}

/* An importer may tighten the tolerance. It may not loosen it into wrong results. */
static void set_experiment(Instance *m, int has_tolerance, double tolerance, double start,
                           int has_stop, double stop) {
    if (has_tolerance && tolerance > 0)
        m->state.integrator.tolerance = fmax(1e-12, fmin(tolerance, ODE_DEFAULT_TOLERANCE));
    m->state.values[TIME] = start;
    m->state.stop_time = has_stop ? stop : INFINITY;
    outdate(m);
}

static inline int verify(Instance *m, const Check *checks, const double *holds, int count,
                         char *has_warned) {
    for (int i = 0; i < count; i++) {
        if (holds[i] != 0 || (has_warned && has_warned[i])) continue;
        if (!report(m, checks[i].fatal ? LOG_ERROR : LOG_WARNING, "at t = %.9g s: %s",
                    m->state.values[TIME], checks[i].message))
            return 0;
        if (has_warned) has_warned[i] = 1;
    }
    return 1;
}

/* Computes derived parameters and first states. They are checked once they are final. */
static int initialize(Instance *m, int is_final) {
    double *v = m->state.values;
    double parameters_hold[AT_LEAST_ONE(N_PARAMETER_CHECKS)];
    double start_holds[AT_LEAST_ONE(N_START_CHECKS)];
    model_derive(v + PARAMETERS, v + DERIVED, m->state.constants, parameters_hold);
    model_start(v + TIME, v + INPUTS, v + PARAMETERS, v + STATES, start_holds);
    return !is_final || (verify(m, PARAMETER_CHECKS, parameters_hold, N_PARAMETER_CHECKS, NULL) &&
                         verify(m, START_CHECKS, start_holds, N_START_CHECKS, NULL));
}

static inline void update_rates(Instance *m) {
    State *s = &m->state;
    double *v = s->values;
    if (s->rates_are_current) return;
    if (s->mode == INITIALIZING) initialize(m, 0);
    model_rates(v + TIME, v + STATES, v + INPUTS, s->constants, v + RATES, v + OUTPUTS, s->holds);
    s->rates_are_current = 1;
}

static inline int is_finite(Instance *m, size_t reference) {
    return isfinite(m->state.values[reference]) ||
           fail(m, "at t = %.9g s: %s is not finite", m->state.values[TIME],
                VARIABLES[reference].name);
}

/* Whether the present point is one that the model can stand behind. */
static int is_sound(Instance *m) {
    update_rates(m);
    for (int i = STATES; i < INPUTS; i++)
        if (!is_finite(m, i)) return 0;
    return verify(m, CHECKS, m->state.holds, N_CHECKS, m->state.has_warned);
}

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

static inline int exists(Instance *m, size_t reference) {
    return reference < N_VALUES || fail(m, "unknown value reference %u", (unsigned)reference);
}

static inline int get_values(Instance *m, const unsigned *references, size_t count, double *out) {
    State *s = &m->state;
    double *v = s->values;
    if (s->mode != FAILED && !s->rates_are_current) {
        update_rates(m);
        if (s->mode == STEPPING && !verify(m, CHECKS, s->holds, N_CHECKS, s->has_warned)) return 0;
    }
    for (size_t i = 0; i < count; i++) {
        const unsigned reference = references[i];
        if (!exists(m, reference)) return 0;
        if (reference >= INTERNALS && !s->internals_are_current) {
            model_internals(v + TIME, v + STATES, v + INPUTS, v + PARAMETERS, v + INTERNALS);
            s->internals_are_current = 1;
        }
        out[i] = v[reference];
        if (s->mode != FAILED && !is_finite(m, reference)) return 0;
    }
    return 1;
}

static inline int is_input(size_t reference) { return reference >= INPUTS && reference < PARAMETERS; }

static inline int set_values(Instance *m, const unsigned *references, size_t count,
                             const double *values) {
    for (size_t i = 0; i < count; i++) {
        const unsigned reference = references[i];
        if (!exists(m, reference)) return 0;
        const Variable *variable = &VARIABLES[reference];
        const double value = values[i], old = m->state.values[reference];
        if (reference < INPUTS || reference >= DERIVED)
            return fail(m, "%s is calculated and cannot be set", variable->name);
        if (!is_input(reference) && !(m->state.mode & (INSTANTIATED | INITIALIZING)))
            return fail(m, "%s cannot be set after initialisation", variable->name);
        if (!isfinite(value) || value < variable->minimum || value > variable->maximum)
            return fail(m, "%s = %g is outside its range of %g to %g", variable->name, value,
                        variable->minimum, variable->maximum);
        m->state.values[reference] = value;
        /* An input that was interpolated up to this value differs from it only by rounding. */
        if (m->state.mode != STEPPING || fabs(value - old) > 1e-14 * fabs(value)) outdate(m);
    }
    return 1;
}

static inline void ode_rates(Ode *m, double t, const double *x, double *dx) {
    State *s = &m->state;
    double inputs[AT_LEAST_ONE(N_INPUTS)];
    if (m->input_callback) {
        s->mode = INTERMEDIATE;
        request_inputs(m, t);
        if (s->mode != FAILED) s->mode = STEPPING;
    }
    for (int i = 0; i < N_INPUTS; i++)
        inputs[i] = s->values[INPUTS + i] + s->slopes[i] * (t - m->step_start);
    model_rates(&t, x, inputs, s->constants, dx, s->values + OUTPUTS, s->holds);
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
    if (m->logs_steps)
        report(m, LOG_STEPS, "reached t = %.9g s; the next step is %s, of up to %.3g s", v[TIME],
               s->integrator.implicit_steps ? "implicit" : "explicit", s->integrator.step);
    return 1;
}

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
static int rates_are_finite(const Instance *m) {
    for (int i = 0; i < N_STATES; i++)
        if (!isfinite(m->state.values[RATES + i])) return 0;
    return 1;
}

static int get_nominals(Instance *m, double *out, size_t count) {
    if (!has_state_count(m, count)) return 0;
    for (int i = 0; i < N_STATES; i++) out[i] = VARIABLES[STATES + i].nominal;
    return 1;
}

static int directional_derivative(Instance *m, const unsigned *unknowns, size_t n_unknowns,
                                  const unsigned *knowns, size_t n_knowns, const double *seed,
                                  double *out) {
    const double *v = m->state.values;
    const int is_initializing = m->state.mode == INITIALIZING;
    double d[N_VALUES] = {0};
    update_rates(m);
    for (size_t i = 0; i < n_knowns; i++) {
        const size_t k = knowns[i];
        if (!exists(m, k)) return 0;
        if (!is_input(k) &&
            !(is_initializing ? k >= PARAMETERS && k < DERIVED : k >= STATES && k < RATES))
            return fail(m, "%s is not a known %s", VARIABLES[k].name, mode_name(m->state.mode));
        d[k] += seed[i];
    }
    if (is_initializing)
        model_start_tangent(v + TIME, v + INPUTS, v + PARAMETERS, d + INPUTS, d + PARAMETERS,
                            d + STATES, d + DERIVED);
    model_tangent(v + TIME, v + STATES, v + INPUTS, v + PARAMETERS, d + STATES, d + INPUTS,
                  d + PARAMETERS, d + RATES, d + OUTPUTS);
    for (size_t i = 0; i < n_unknowns; i++) {
        if (!exists(m, unknowns[i])) return 0;
        if (unknowns[i] >= INTERNALS)
            return fail(m, "%s is not an output or a derivative", VARIABLES[unknowns[i]].name);
        out[i] = d[unknowns[i]];
    }
    return 1;
}

static int copy_state(Instance *m, const void *from, void **to) {
    if (!*to && !(*to = malloc(sizeof(State)))) return fail(m, "out of memory");
    memcpy(*to, from, sizeof(State));
    return 1;
}

static int is_own_state(Instance *m, const void *state, size_t size) {
    return (state && size >= sizeof(State) && !memcmp(state, MODEL_TOKEN, sizeof MODEL_TOKEN)) ||
           fail(m, "this is not a saved state of this FMU");
}

static int restore_state(Instance *m, const void *state) {
    if (!is_own_state(m, state, sizeof(State))) return 0;
    memcpy(&m->state, state, sizeof(State));
    return 1;
}

static int free_state(void **state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return 1;
}

static int serialize_state(Instance *m, const void *state, void *bytes, size_t size) {
    return is_own_state(m, state, size) && copy_state(m, state, &bytes);
}

static int deserialize_state(Instance *m, const void *bytes, size_t size, void **state) {
    *state = NULL;
    return is_own_state(m, bytes, size) && copy_state(m, bytes, state);
}

static int enter(Instance *m, Mode mode) {
    m->state.mode = mode;
    return 1;
}
