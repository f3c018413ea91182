"""The oracle: Lagrange's equations, derived here from the energies and nothing of the product."""

import casadi
import numpy as np
from scipy.integrate import solve_ivp

PAPER = {
    **{"car.Ms": 250, "car.Mus": 35, "car.ks": 55e3, "car.kt": 150e3},
    **{"screw.lead": 0.2, "screw.cm": 148.32, "generator.Jr": 1.21e-4},
    **{"drive.m": 2.5, "drive.Rp": 0.117, "drive.r": 0.0897, "drive.kp": 0.852},
    **{"drive.J": 0.0, "drive.Jp": 0.0},
}
STATES = ["drive.theta", "drive.phi", "car.xus", "drive.theta_dot", "drive.phi_dot", "car.xus_dot"]


def equations(changes=None, friction=lambda stroke_speed, swing_speed: (0, 0)):
    """(state, ce, xr) -> (rates, body acceleration). `friction` adds a force and a torque."""
    p = {name.split(".")[1]: value for name, value in (PAPER | (changes or {})).items()}
    q, v = casadi.SX.sym("q", 3), casadi.SX.sym("v", 3)
    ce, xr = casadi.SX.sym("ce"), casadi.SX.sym("xr")
    theta, phi, xus = casadi.vertsplit(q)
    radius = p["lead"] / (2 * np.pi)
    bob = p["Rp"] * _unit(theta) + p["r"] * _unit(theta + phi)
    body_speed, rotor_speed = radius * v[0] + v[2], v[0] - v[1]
    kinetic = (
        p["Mus"] * v[2] ** 2
        + p["Ms"] * body_speed**2
        + p["m"] * casadi.sumsqr(casadi.jtimes(bob, q, v))
        + p["J"] * v[0] ** 2
        + p["Jp"] * (v[0] + v[1]) ** 2
        + p["Jr"] * rotor_speed**2
    ) / 2
    potential = (p["ks"] * (radius * theta) ** 2 + p["kt"] * (xus - xr) ** 2 + p["kp"] * phi**2) / 2
    dissipation = (ce * rotor_speed**2 + p["cm"] * (radius * v[0]) ** 2) / 2
    force, torque = friction(radius * v[0], v[1])

    momentum = casadi.gradient(kinetic, v)
    right = casadi.gradient(kinetic - potential, q) - casadi.gradient(dissipation, v)
    right -= casadi.jtimes(momentum, q, v) + casadi.vertcat(radius * force, torque, 0)
    a = casadi.solve(casadi.jacobian(momentum, v), right)
    return casadi.Function(
        "lagrange", [casadi.vertcat(q, v), ce, xr], [casadi.vertcat(v, a), radius * a[0] + a[2]]
    )


def trajectory(function, table):
    """The states at a series' times, under its road and damping, to a tolerance of 1e-9."""
    time, xr, ce = (table[name].to_numpy() for name in ("time", "xr", "ce"))
    states = [np.zeros(6)]
    for k in range(len(time) - 1):

        def rates(t, state, k=k):
            return (
                function(state, ce[k], np.interp(t, time[k : k + 2], xr[k : k + 2]))[0]
                .full()
                .ravel()
            )

        states.append(solve_ivp(rates, time[k : k + 2], states[-1], rtol=1e-9, atol=1e-11).y[:, -1])
    return np.array(states)


def _unit(angle):
    return casadi.vertcat(casadi.cos(angle), casadi.sin(angle))
