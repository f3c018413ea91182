/* An FMI 2 FMU such as another tool might write: x' = gain * (u - x), which is reset to zero on
 * reaching one. Its functions have a prefix, and with gain < 0 it blows up without a word. */
#define FMI2_FUNCTION_PREFIX foreign_
#include <stdlib.h>

#include "fmi2Functions.h"

enum { X, RATE, U, DAMPING, GAIN, RESETS, COUNT };
#define V ((double *)c)
#define OK(name, ...) fmi2Status name(fmi2Component c, ##__VA_ARGS__) { return fmi2OK; }
#define VALUES(type) const fmi2ValueReference r[], size_t n, type v[]

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
fmi2Component fmi2Instantiate(fmi2String n, fmi2Type t, fmi2String g, fmi2String r,
                              const fmi2CallbackFunctions *f, fmi2Boolean v, fmi2Boolean l) {
    double *c = calloc(COUNT, sizeof(double));
    c[GAIN] = 2;
    return c;
}
void fmi2FreeInstance(fmi2Component c) { free(c); }
fmi2Status fmi2GetReal(fmi2Component c, VALUES(fmi2Real)) { while (n--) v[n] = V[r[n]]; return fmi2OK; }
fmi2Status fmi2SetReal(fmi2Component c, VALUES(const fmi2Real)) { while (n--) V[r[n]] = v[n]; return fmi2OK; }
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real t, fmi2Real h, fmi2Boolean b) {
    for (int k = 0; k < 100; k++) V[X] += h / 100 * V[GAIN] * (V[U] - V[X]);
    return fmi2OK;
}
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) { V[X] = *x; return fmi2OK; }
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { *x = V[X]; return fmi2OK; }
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { *x = 1; return fmi2OK; }
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real d[], size_t n) { *d = V[GAIN] * (V[U] - V[X]); return fmi2OK; }
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n) { *z = V[X] - 1; return fmi2OK; }
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = V[X] >= 1};
    if (V[X] >= 1) V[X] = 0, V[RESETS]++;
    return fmi2OK;
}
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean b, fmi2Boolean *event, fmi2Boolean *end) {
    *event = *end = fmi2False;
    return fmi2OK;
}
OK(fmi2SetupExperiment, fmi2Boolean a, fmi2Real b, fmi2Real d, fmi2Boolean e, fmi2Real f)
OK(fmi2EnterInitializationMode) OK(fmi2ExitInitializationMode) OK(fmi2Terminate) OK(fmi2Reset)
OK(fmi2EnterEventMode) OK(fmi2EnterContinuousTimeMode) OK(fmi2SetTime, fmi2Real t)
