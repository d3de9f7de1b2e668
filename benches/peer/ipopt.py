"""Times the models of `benches/models` with optim and with Ipopt (the control loop with Fatrop too), and prints the ratios.

    pip install casadi numpy
    python benches/peer/ipopt.py

Our time is criterion's median and includes building the model. Ipopt's is the fastest of three calls through CasADi,
with default options, and leaves the building out. Set RAYON_NUM_THREADS=1 to compare thread for thread.
"""

import json
import os
import subprocess
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import casadi as ca  # noqa: E402
import numpy as np  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]


def can(_):
    x = ca.SX.sym("x", 2)
    problem = {"x": x, "f": 2 * np.pi * x[0] * (x[0] + x[1]), "g": np.pi * x[0] ** 2 * x[1]}
    return problem, {"x0": [1, 1], "lbx": 0.1, "ubx": [np.inf, 20], "lbg": 330}


def oscillator(n):
    h, sizes = 5 / n, [n + 1, n + 1, n]
    x, v, u = (ca.SX.sym(name, size) for name, size in zip("xvu", sizes))
    force = (1 - x[:-1] ** 2) * v[:-1] - x[:-1] + u
    rows = ca.vertcat(ca.diff(x) - h * v[:-1], ca.diff(v) - h * force, x[0] - 1, v[0])
    problem = {"x": ca.vertcat(x, v, u), "f": h * ca.sumsqr(ca.vertcat(x[:-1], v[:-1], u)), "g": rows}
    per_family = {"x0": [1, 0, 0], "lbx": [-np.inf, -0.25, -1], "ubx": [np.inf, np.inf, 1]}
    return problem, {key: np.repeat(values, sizes) for key, values in per_family.items()} | {"lbg": 0, "ubg": 0}


def film(n):
    h, z = 1 / n, ca.SX.sym("z", n + 1, n + 1)
    offsets = (np.arange(n + 1) * h - 0.5) ** 2
    tilt = (z[1:, :-1] - z[:-1, :-1]) ** 2 + (z[:-1, 1:] - z[:-1, :-1]) ** 2
    rim = ca.vertcat(z[:, 0], z[:, n], z[0, 1:n].T, z[n, 1:n].T)
    problem = {"x": ca.vec(z), "f": h**2 * ca.sum1(ca.vec(ca.sqrt(1 + tilt / h**2) + z[:-1, :-1])), "g": rim}
    return problem, {"x0": 0.4, "lbx": (0.3 - 2 * np.add.outer(offsets, offsets)).ravel(), "lbg": 0, "ubg": 0}


def counts(n):
    w, rows = ca.MX.sym("w", 20), np.arange(n)
    score = ca.mtimes(ca.DM(np.cos(np.outer(rows, np.arange(1, 21)) * 0.618)), w)
    return {"x": w, "f": ca.sum1(ca.exp(score) - ca.DM(rows % 4) * score) + ca.sumsqr(w)}, {"x0": 0}


def crane():
    x, push, step = ca.SX.sym("x", 4), ca.SX.sym("push"), 0.1

    def rates(s):
        return ca.vertcat(s[1], push, s[3], -(9.81 * ca.sin(s[2]) + push * ca.cos(s[2])) / 2)

    a = rates(x)
    b = rates(x + step / 2 * a)
    c = rates(x + step / 2 * b)
    return ca.Function("crane", [x, push], [x + step / 6 * (a + 2 * (b + c) + rates(x + step * c))])


def control_loop(n, peer):
    """The seconds inside 100 warm solves, and their summed costs. Fatrop needs the stages in order."""
    advance, now = crane(), ca.SX.sym("now", 4)
    states, pushes = [ca.SX.sym("x", 4) for _ in range(n + 1)], [ca.SX.sym("push") for _ in range(n)]
    unknowns = [part for stage in zip(states, pushes) for part in stage] + states[-1:]
    gaps = [after - advance(before, push) for before, push, after in zip(states, pushes, states[1:])]
    cost = sum(ca.dot(ca.DM([4, 1, 20, 1]), x**2) + 0.1 * push**2 for x, push in zip(states[1:], pushes))
    problem = {"x": ca.vertcat(*unknowns), "p": now, "f": cost, "g": ca.vertcat(gaps[0], states[0] - now, *gaps[1:])}
    own = {"print_level": 0, "mu_init": 1e-4}
    options = {"ipopt": {"ipopt": own | {"sb": "yes", "warm_start_init_point": "yes"}},
               "fatrop": {"fatrop": own, "structure_detection": "auto"}}[peer]
    solver = ca.nlpsol("peer", peer, problem, options | {"print_time": False, "record_time": True, "calc_lam_p": False,
                                                         "equality": [True] * (4 * n + 4)})
    reach = np.where(np.arange(5 * n + 4) % 5 == 4, 2, np.inf)
    measured, guess, seconds, total = ca.DM([-2, 0, 0, 0]), {}, 0, 0
    for step in range(1, 101):
        plan = solver(p=measured, lbx=-reach, ubx=reach, lbg=0, ubg=0, **guess)
        seconds += solver.stats()["t_wall_total"]
        total += float(plan["f"])
        guess = {"x0": plan["x"], "lam_x0": plan["lam_x"], "lam_g0": plan["lam_g"]}
        measured = advance(measured, plan["x"][4])
        measured[0] -= 1.5 if step % 25 == 0 else 0
    return seconds, total


def peers(name, size):
    """Each peer's name, seconds and objective."""
    if name == "control_loop":
        return [(peer, *min(control_loop(size, peer) for _ in range(3))) for peer in ("ipopt", "fatrop")]
    return [("ipopt", *ipopt(*globals()[name](size)))]


def ipopt(problem, data):
    solver = ca.nlpsol("peer", "ipopt", problem, {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False})
    laps = []
    for _ in range(3):
        began = time.perf_counter()
        objective = float(solver(**data)["f"])
        laps.append(time.perf_counter() - began)
    return min(laps), objective


def main():
    home = ROOT / "target/criterion"
    bench = subprocess.run(["cargo", "bench", "--bench", "solves"], cwd=ROOT, env=os.environ | {"CRITERION_HOME": str(home)},
                           stdout=subprocess.PIPE, text=True, check=True)
    print(f"{'model':18} {'optim ms':>10} {'peer':>7} {'peer ms':>10} {'ratio':>7}  objectives")
    for _, label, objective in (line.split() for line in bench.stdout.splitlines() if line.startswith("objective ")):
        ours = json.loads((home / label / "new/estimates.json").read_text())["median"]["point_estimate"] / 1e9
        name, size = label.split("/")
        for peer, theirs, reached in peers(name, int(size)):
            print(f"{label:18} {1e3 * ours:10.3f} {peer:>7} {1e3 * theirs:10.3f} {theirs / ours:7.1f}  {float(objective):.7g} and {reached:.7g}")


if __name__ == "__main__":
    main()
