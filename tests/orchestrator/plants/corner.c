/* A linear quarter car as another tool might export it, for FMI 2 or 3. The macros that corner.py
 * puts in front give it its habits. It aborts on any call that the standard forbids. */
#include <math.h>
#include <string.h>

enum { TIME, XR, CE, ACC, POWER, TYRE_LOAD, TRAVEL, XS_DOT, XUS_DOT, XUS, ROTOR_SPEED, ROAD_WORK,
       MS, PARTS, SIZE, LOAD, COUNT };
enum { OK, DISCARD = 2, FATAL = 4, PENDING };
enum { INSTANTIATED, CONFIGURING, INITIALISING, RUNNING, BUSY, DEAD };
typedef struct { double v[COUNT], x[5], parts[8], checked; int mode, polls; } Car;
static Car shared;
#define CAR ((Car *)c)
#define REQUIRE(condition) if (CAR->mode == DEAD || !(condition)) abort()

/* The states are the body's height and speed, the wheel's, and the tyre's work on the wheel. */
static void rates(Car *c, const double *x, double *dx) {
    double *v = c->v, mass = v[MS] + v[LOAD];
    for (int i = 0; i < v[SIZE]; i++) mass += c->parts[i];
    const double damper = COMMAND_SCALE * v[CE] * (x[1] - x[3]), spring = 55e3 * (x[0] - x[2]);
    const double tyre = 150e3 * (ROAD_SCALE * v[XR] + ROAD_OFFSET - x[2]);
    dx[0] = x[1], dx[1] = (-spring - damper) / mass - GRAVITY;
    dx[2] = x[3], dx[3] = (spring + damper + tyre) / 35 - GRAVITY;
    dx[4] = tyre * x[3];
    v[ACC] = (dx[1] + ACC_STATIC) * ACC_SCALE, v[POWER] = damper * (x[1] - x[3]);
    v[TYRE_LOAD] = LOAD_SIGN * (tyre + LOAD_STATIC), v[TRAVEL] = x[0] - x[2] + TRAVEL_STATIC;
    v[XS_DOT] = x[1], v[XUS_DOT] = x[3], v[XUS] = x[2], v[ROTOR_SPEED] = ROTOR_SCALE * (x[1] - x[3]);
    v[ROAD_WORK] = x[4] + tyre * tyre / 300e3;
}

static int step(Car *c, double length) {
    REQUIRE(c->mode == RUNNING);
    if (c->v[TIME] > DIES_AT) return c->mode = DEAD, FATAL;
    length = OWN_STEP ? OWN_STEP : length;
    for (int n = 0; n < 4; n++) {
        double k[5], middle[5];
        rates(c, c->x, k);
        for (int i = 0; i < 5; i++) middle[i] = c->x[i] + length / 8 * k[i];
        rates(c, middle, k);
        for (int i = 0; i < 5; i++) c->x[i] += length / 4 * k[i];
    }
    c->v[TIME] += length;
    if (IS_ASYNCHRONOUS) c->mode = BUSY, c->polls = 2;
    return IS_ASYNCHRONOUS ? PENDING : OK;
}

static void *create(void) {
    Car *c = HAS_GLOBALS ? &shared : calloc(1, sizeof *c);
    c->mode = INSTANTIATED, c->v[MS] = 250, c->v[CE] = COMMAND_START, c->v[SIZE] = 2;
    return c;
}

static double get(Car *c, unsigned reference, int is_single) {
    double unused[5];
    REQUIRE(c->mode == RUNNING && is_single == (SINGLES >> reference & 1));
    rates(c, c->x, unused);
    return c->v[reference];
}

static void set(Car *c, unsigned reference, double value, int is_single) {
    const int is_input = reference == XR || reference == CE;
    REQUIRE(is_single == (SINGLES >> reference & 1) && c->mode != BUSY);
    REQUIRE(is_input ? c->mode >= INITIALISING : c->mode <= INITIALISING);
    c->v[reference] = value;
}

#define EACH for (size_t i = 0; i < n; i++)
#define REFERENCES void *c, const unsigned r[], size_t n

#if VERSION == 2
#define DOES(name, work, ...) fmi2Status fmi2##name(__VA_ARGS__) { work; return fmi2OK; }
void *fmi2Instantiate(fmi2String n, fmi2Type t, fmi2String g, fmi2String r,
                      const fmi2CallbackFunctions *f, fmi2Boolean v, fmi2Boolean l) { return create(); }
void fmi2FreeInstance(void *c) { REQUIRE(1); }
DOES(SetupExperiment, , void *c, fmi2Boolean a, double b, double d, fmi2Boolean e, double f)
DOES(EnterInitializationMode, CAR->mode = INITIALISING, void *c)
DOES(GetReal, EACH v[i] = get(c, r[i], 0), REFERENCES, double v[])
DOES(SetReal, EACH set(c, r[i], v[i], 0), REFERENCES, const double v[])
DOES(SetString, EACH CAR->v[LOAD] = strcmp(v[i], "laden") ? 0 : 50, REFERENCES, const fmi2String v[])
DOES(DoStep, return step(c, h), void *c, double t, double h, fmi2Boolean b)
DOES(GetStatus, *s = --CAR->polls ? fmi2Pending : (CAR->mode = RUNNING, fmi2OK), void *c,
     const fmi2StatusKind kind, fmi2Status *s)
DOES(EnterEventMode, , void *c)
DOES(EnterContinuousTimeMode, , void *c)
DOES(NewDiscreteStates, memset(info, 0, sizeof *info), void *c, fmi2EventInfo *info)
DOES(SetTime, CAR->v[TIME] = t, void *c, double t)
DOES(SetContinuousStates, EACH CAR->x[i] = x[i], void *c, const double x[], size_t n)
DOES(GetContinuousStates, EACH x[i] = CAR->x[i], void *c, double x[], size_t n)
DOES(GetNominalsOfContinuousStates, EACH x[i] = 1, void *c, double x[], size_t n)
DOES(CompletedIntegratorStep, CAR->checked = CAR->v[TIME]; *event = *end = 0, void *c, fmi2Boolean b,
     fmi2Boolean *event, fmi2Boolean *end)
DOES(GetDerivatives, if (CAR->v[TIME] - CAR->checked > LONGEST_STEP) return fmi2Discard;
     rates(c, CAR->x, d), void *c, double d[], size_t n)
#else
#define DOES(name, work, ...) fmi3Status fmi3##name(__VA_ARGS__) { work; return fmi3OK; }
void *fmi3InstantiateCoSimulation(fmi3String n, fmi3String t, fmi3String r, bool v, bool l, bool e,
                                  bool a, const unsigned w[], size_t count, void *environment,
                                  fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback u) { return create(); }
void fmi3FreeInstance(void *c) { REQUIRE(1); }
DOES(EnterConfigurationMode, CAR->mode = CONFIGURING, void *c)
DOES(ExitConfigurationMode, CAR->mode = INSTANTIATED, void *c)
DOES(EnterInitializationMode, CAR->mode = INITIALISING, void *c, bool a, double b, double d, bool e, double f)
DOES(GetFloat64, EACH v[i] = get(c, r[i], 0), REFERENCES, double v[], size_t count)
DOES(GetFloat32, EACH v[i] = get(c, r[i], 1), REFERENCES, float v[], size_t count)
DOES(SetFloat64, if (*r != PARTS) { EACH set(c, r[i], v[i], 0); return fmi3OK; }
     REQUIRE(count == CAR->v[SIZE]); memcpy(CAR->parts, v, count * sizeof *v), REFERENCES, const double v[], size_t count)
DOES(SetFloat32, EACH set(c, r[i], v[i], 1), REFERENCES, const float v[], size_t count)
DOES(SetUInt64, REQUIRE(CAR->mode == CONFIGURING); CAR->v[SIZE] = *v, REFERENCES, const fmi3UInt64 v[], size_t count)
DOES(SetString, EACH CAR->v[LOAD] = strcmp(v[i], "laden") ? 0 : 50, REFERENCES, const fmi3String v[], size_t count)
DOES(DoStep, return step(c, h), void *c, double t, double h, bool b, bool *e, bool *end, bool *early, double *reached)
#endif
DOES(ExitInitializationMode, CAR->mode = RUNNING, void *c)
DOES(Terminate, REQUIRE(CAR->mode == RUNNING), void *c)
