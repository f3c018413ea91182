/* What coupled.c works on. Python reads this file too, and owns all the memory. */
#define ODE_CAPACITY 64
enum { PARTS = 4, JOINTS = PARTS - 1, MOTION = 3 };
enum { NO_FAULT, PART_FAILED, LOOP_UNSOLVED, DIVERGED };
typedef struct Ode Ode;

typedef struct {
    fmi2Component instance;
    fmi2SetRealTYPE *set;
    fmi2GetRealTYPE *get;
    fmi2SetTimeTYPE *set_time;
    fmi2SetContinuousStatesTYPE *set_states;
    fmi2GetContinuousStatesTYPE *get_states;
    fmi2GetDerivativesTYPE *get_rates;
    fmi2GetNominalsOfContinuousStatesTYPE *get_nominals;
    fmi2CompletedIntegratorStepTYPE *complete_step;
    int states;
    unsigned motion_in[MOTION], motion_out[MOTION], force_in, force_out;
} Part;

size_t coupled_size(void);
int coupled_fault(const Ode *ode);
int coupled_culprit(const Ode *ode);
void coupled_start(Ode *ode, const Part *parts, const int (*variables)[PARTS], double damping);
fmi2Status coupled_set(void *, const unsigned *, size_t, const double *);
fmi2Status coupled_set_slope(void *, const unsigned *, size_t, const int *, const double *);
fmi2Status coupled_get(void *, const unsigned *, size_t, double *);
fmi2Status coupled_do_step(void *, double, double, int);
