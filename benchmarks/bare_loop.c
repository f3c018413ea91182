/* The peer for a passive run: fixed-step RK4 on the equations of motion, and nothing else. */
#include "scalar_operations.h"

#include "rates.h"

void bare_loop(int steps, double h, const double *road, double *x) {
    double k1[N], k2[N], k3[N], k4[N], y[N];
    for (int n = 0; n < steps; n++) {
        const double middle = (road[n] + road[n + 1]) / 2;
        rates(x, road + n, k1);
        for (int i = 0; i < N; i++) y[i] = x[i] + h / 2 * k1[i];
        rates(y, &middle, k2);
        for (int i = 0; i < N; i++) y[i] = x[i] + h / 2 * k2[i];
        rates(y, &middle, k3);
        for (int i = 0; i < N; i++) y[i] = x[i] + h * k3[i];
        rates(y, road + n + 1, k4);
        for (int i = 0; i < N; i++) x[i] += h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
    }
}
