"""The published figures that the validations are held to."""

# Wiens and Stockie. Every time step is to be divided by 512.

# The thin ellipse's time step and end, by stiffness.
THIN_RUNS = {0.1: (0.08, 1.06), 1.0: (0.04, 0.31), 10.0: (0.01, 0.0975)}

# The rates of u, p and X, by stiffness, N and solver.
TABLE_1 = {
    (0.1, 64): {"gm": (1.02, 0.55, 1.46), "projection": (1.02, 0.55, 1.46)},
    (0.1, 128): {"gm": (1.05, 0.53, 1.28), "projection": (1.06, 0.53, 1.29)},
    (1.0, 64): {"gm": (1.48, 0.72, 1.34), "projection": (1.51, 0.73, 1.35)},
    (1.0, 128): {"gm": (0.96, 0.57, 1.31), "projection": (1.03, 0.58, 1.37)},
    (10.0, 64): {"gm": (1.27, 0.88, 1.35), "projection": (1.33, 0.84, 1.33)},
    (10.0, 128): {"gm": (0.89, 0.68, 1.32), "projection": (1.03, 0.82, 1.71)},
}

# gm's divergence, by stiffness and N.
TABLE_2 = {
    0.1: {64: 4.77e-3, 128: 1.05e-2, 256: 1.86e-2, 512: 2.91e-2},
    1.0: {64: 1.04e-1, 128: 2.50e-1, 256: 4.55e-1, 512: 7.23e-1},
    10.0: {64: 6.12e-1, 128: 2.12e0, 256: 3.94e0, 512: 6.34e0},
}

# The area lost and the rate of leaking, by N, for these solvers and time steps.
LEAK_COLUMNS = [("gm", 0.04), ("gm", 0.02), ("gm", 0.01), ("gm", 0.005), ("projection", 0.04)]
TABLE_3 = {
    64: (2.21e-3, 1.63e-3, 1.45e-3, 1.38e-3, 1.35e-3),
    128: (2.74e-3, 1.61e-3, 1.21e-3, 1.07e-3, 6.42e-4),
    256: (3.31e-3, 1.55e-3, 9.36e-4, 7.12e-4, 3.32e-4),
}
TABLE_4 = {
    64: (1.03e-3, 1.04e-3, 1.05e-3, 1.05e-3, 1.05e-3),
    128: (6.35e-4, 6.39e-4, 6.41e-4, 6.41e-4, 6.41e-4),
    256: (3.29e-4, 3.31e-4, 3.32e-4, 3.32e-4, 3.32e-4),
}

# The thick shell's rates of u, p and X at N = 128, by viscosity and solver.
TABLE_5 = {
    0.05: {"gm": (2.10, 1.88, 1.69), "projection": (2.11, 1.88, 1.69)},
    0.01: {"gm": (2.12, 1.88, 1.76), "projection": (2.09, 1.87, 1.74)},
    0.005: {"gm": (2.11, 1.88, 1.99), "projection": (2.09, 1.87, 1.99)},
}

# Its divergence under gm, by N, for these time steps.
THICK_STEPS = (0.08, 0.04, 0.02, 0.01, 0.005, 0.0025)
TABLE_6 = {
    64: (6.34e-3, 2.37e-3, 8.93e-4, 3.20e-4, 1.08e-4, 3.42e-5),
    128: (8.94e-3, 3.68e-3, 1.49e-3, 5.75e-4, 2.11e-4, 7.36e-5),
    256: (1.00e-2, 4.19e-3, 1.73e-3, 6.79e-4, 2.55e-4, 9.06e-5),
}

# Ghia, Ghia and Shin's cavity at Re = 100: u(½, y) by y, and v(x, ½) by x.
GHIA_U = {
    0.1016: -0.06434,
    0.2813: -0.15662,
    0.4531: -0.21090,
    0.5: -0.20581,
    0.6172: -0.13641,
    0.7344: 0.00332,
    0.8516: 0.23151,
    0.9531: 0.68717,
}
GHIA_V = {0.0938: 0.12317, 0.2344: 0.17527, 0.5: 0.05454, 0.8047: -0.24533, 0.9063: -0.16914, 0.9531: -0.08864}

# The hydrodynamic radius of Peskin's 4-point kernel, in cells, as IBAMR has it.
PESKIN_RADIUS = 1.255
