/* Steps a co-simulation FMU between control samples, through the FMU's own functions. */
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* Mirrored in cosimulation.py, which owns all the memory. */
typedef struct {
    int version, columns, steps_per_sample, road_is_held, has_road, has_damping;
    int reads_after_set; /* the standard forbids it, so only our own FMUs are asked to */
    int takes_half_steps;
    unsigned road_reference, damping_reference;
    double step, road_scale, damping_scale, time, last_damping;
    void *instance;
    void (*set)(void), (*get)(void), (*do_step)(void), (*set_slope)(void);
    const unsigned *references;
    const double *scales, *jumps, *road;
    double *values, *last_values;
} Stepper;

enum { WARNING = 1, ASKED_TO_END = 100 };
#define TRY(call) do { const int status = (call); if (status > WARNING) return status; } while (0)

static inline int set(const Stepper *s, unsigned reference, double value) {
    typedef int Fmi2(void *, const unsigned *, size_t, const double *);
    typedef int Fmi3(void *, const unsigned *, size_t, const double *, size_t);
    return s->version == 2 ? ((Fmi2 *)s->set)(s->instance, &reference, 1, &value)
                           : ((Fmi3 *)s->set)(s->instance, &reference, 1, &value, 1);
}

static inline int set_road(const Stepper *s, double height) {
    return s->has_road ? set(s, s->road_reference, height / s->road_scale) : 0;
}

static inline int get(const Stepper *s, double *row) {
    typedef int Fmi2(void *, const unsigned *, size_t, double *);
    typedef int Fmi3(void *, const unsigned *, size_t, double *, size_t);
    TRY(s->version == 2 ? ((Fmi2 *)s->get)(s->instance, s->references, s->columns, row)
                        : ((Fmi3 *)s->get)(s->instance, s->references, s->columns, row, s->columns));
    for (int i = 0; s->scales && i < s->columns; i++) row[i] *= s->scales[i];
    return 0;
}

/* Time is summed as the FMU sums it. Some take a difference of one bit for a step of its own. */
static inline int do_step(Stepper *s, double length) {
    typedef int Fmi2(void *, double, double, int);
    typedef int Fmi3(void *, double, double, bool, bool *, bool *, bool *, double *);
    bool has_event = false, terminate = false, early_return = false;
    double reached;
    TRY(s->version == 2 ? ((Fmi2 *)s->do_step)(s->instance, s->time, length, 1)
                        : ((Fmi3 *)s->do_step)(s->instance, s->time, length, true, &has_event,
                                               &terminate, &early_return, &reached));
    s->time += length;
    return terminate ? ASKED_TO_END : 0;
}

/* A ramp if the FMU can interpolate. Otherwise stairs of the same area, which are second order
 * too. Where it can, the last stair is at the ramp's end, since the tyre's load is read there. */
static inline int drive(Stepper *s, double from, double to) {
    typedef int SetSlope(void *, const unsigned *, size_t, const int *, const double *);
    if (s->set_slope && s->has_road) {
        const int order = 1;
        const double slope = (to - from) / (s->step * s->road_scale);
        TRY(set_road(s, from));
        TRY(((SetSlope *)s->set_slope)(s->instance, &s->road_reference, 1, &order, &slope));
        return do_step(s, s->step);
    }
    if (!s->takes_half_steps) {
        TRY(set_road(s, (from + to) / 2));
        return do_step(s, s->step);
    }
    TRY(set_road(s, from));
    TRY(do_step(s, s->step / 2));
    TRY(set_road(s, to));
    return do_step(s, s->step / 2);
}

/* Returns 0, or the FMI status of the call that failed at s->time. */
int advance(Stepper *s, int first, int count, double damping) {
    const int steps = s->steps_per_sample, columns = s->columns;
    for (int sample = first; sample < first + count; sample++) {
        const double *road = s->road + (size_t)sample * steps;
        double *rows = s->values + (size_t)sample * (steps + 1) * columns;
        const bool jumped = s->road_is_held || damping != s->last_damping;

        if (s->has_damping && damping != s->last_damping)
            TRY(set(s, s->damping_reference, damping / s->damping_scale));
        s->last_damping = damping;
        if (jumped && s->reads_after_set) {
            TRY(set_road(s, road[0]));
            TRY(get(s, rows));
        } else {
            memcpy(rows, s->last_values, columns * sizeof(double));
        }

        for (int k = 0; k < steps; k++) {
            TRY(s->road_is_held ? drive(s, road[0], road[0]) : drive(s, road[k], road[k + 1]));
            TRY(get(s, rows + (k + 1) * columns));
        }

        if (jumped && !s->reads_after_set)
            for (int i = 0; i < columns; i++)
                if (s->jumps[i])
                    rows[i] = steps > 1 ? 2 * rows[columns + i] - rows[2 * columns + i]
                                        : rows[columns + i];
        memcpy(s->last_values, rows + steps * columns, columns * sizeof(double));
    }
    return 0;
}
