/* What the integrator remembers between steps. */

#define ODE_DEFAULT_TOLERANCE 2e-5

typedef struct {
    double tolerance;
    double step;
    double scale[ODE_CAPACITY]; /* the largest size of each state so far */
    int implicit_steps;         /* left before the explicit method is tried again */
    int culprit;                /* the state with the largest error in the last rejected step */
} Integrator;
