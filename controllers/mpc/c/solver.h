/* What the solver works on. Python reads this file too, and owns all the memory. */
typedef struct {
    int horizon, substeps, steps_per_sample, max_iterations, iterations;
    double min_damping, max_damping, sample_time, tolerance, cost;
    const double *constants, *road_weights, *state, *road;
    double *plan;
    void *work;
} Solver;

size_t work_size(const Solver *s);
double solve(Solver *s, double time);
