"""Each built-in claim's value moves when its model, data or settings are disturbed."""

import shutil
from dataclasses import replace
from importlib import import_module

import pytest
from support import ROOT, edit

from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.result import load, save

# No model, data or setting enters these.
PURE_ALGEBRA = {"euler_primer": {"solution"}, "wuhan_seir": {"runge_kutta"}}

# For each study: the claims, and the edit to a file that moves all of them.
# fmt: off
DISTURBANCES = {
    "china_delay": [
        ("sir_rmse sir_r0 sir_mean_s sir_mean_r", "sir", "rate: gamma * I", "rate: 1.1 * gamma * I"),
        ("delay_rmse delay_r0 delay_mean_s mean_ratio corrected_r delay_better removed_agree",
         "delay_sir", "rate: gamma * I(t - d2)", "rate: 2 * gamma * I(t - d2)"),
        ("delay_optimal", "delay_sir", "rate: beta * S", "rate: 3 * beta * S"),
        ("ratio_monotonic", "delay_sir", "rate: beta * S * I(t - d1)", "rate: 0 * beta * S * I(t - d1)"),
        ("ratio_limit", "delay_sir", "rate: gamma * I(t - d2)", "rate: gamma * (1 + sin(t) / 2) * I(t - d2)"),
        ("initial_infected initial_removed", "china_totals", "China,547,17,28", "China,547,17,29"),
    ],
    "textbook": [
        ("prey_equilibrium predator_equilibrium", "lotka_volterra", "0.02, k3: 0.004", "0.03, k3: 0.005"),
        ("origin", "lotka_volterra", "x: k1 * x -", "x: k1 * (x - 1) -"),
        ("periodic", "lotka_volterra", "k1 * x - k2 * x * y\n  y: k3 * x * y - k4 * y", "cos(t)\n  y: cos(t)"),
        ("circular", "lotka_volterra", "{x: 20, y: 40}", "{x: 95, y: 25}"),
        ("limit_cycle", "lotka_volterra", "x: k1 * x -", "x: k1 * x * (1 + x / 100000) -"),
        ("orbit_depends_on_start", "lotka_volterra", "k1: 0.5, k2: 0.02", "k1: 0.5, k2: 0.3"),
        ("euler_listing", "lotka_volterra", "y: k3 * x * y - k4 * y", "y: 0 * k3 * k4 * y"),
        ("rk4_better", "textbook", "method: rk4", "method: euler"),
        ("chaos two_wings", "lorenz", "rho: 28", "rho: 10"),
        ("population_constant", "sir", "{from: I, to: R,", "{from: I,"),
        ("s_falls i_peaks", "sir", "infected:", "  - {from: R, to: S, rate: R / 20}\ninfected:"),
    ],
    "nyc_shelter": [
        ("threshold_below threshold_above nullcline late_decay", "sird", "(1 - f) * gamma", "(1.5 - f) * gamma"),
        ("early_growth", "sird", "rate: beta * S * I", "rate: 0.8 * beta * S * I"),
        ("rise_and_fall", "sird", "infected:", "  - {from: R, to: S, rate: R / 20}\ninfected:"),
    ],
    "sir_rescaled": [
        ("x_of_z eigenvalues threshold", "sirs_mass_action", "rate: k * x * y", "rate: 2 * k * x * y"),
        ("reduction", "sirs_mass_action", "rate: l * y", "rate: 2 * l * y"),
        ("equation_7", "sir_rescaled", "at: {m: 0, y: N - x - z, x: x0 * exp(-k * z / l)}\n  equation_7_mended",
         "at: {m: 0, y: N - x - z, x: x0 * exp(-z)}\n  equation_7_mended"),
        ("positive_start", "sir_reduced", "{u: a - b * u - exp(-u)}", "{u: a - b * u}"),
        ("one_fixed_point", "sir_reduced", "{u: a - b * u - exp(-u)}", "{u: a - b * (u - 1) - exp(1 - u)}"),
        ("rise_below_one", "sir_reduced", "{u: a - b * u - exp(-u)}", "{u: 2 * a - b * u - exp(-u)}"),
        ("maximum stable", "sir_reduced", "{u: a - b * u - exp(-u)}", "{u: a + b * u - exp(-u)}"),
        ("recovery_rate", "sir_reduced", "R: N / a * b * u", "R: N / a / b^3 * u"),
        ("decay_rate infection_rate", "sir_reduced", "{u: a - b * u - exp(-u)}", "{u: a - u / b - exp(-u)}"),
        ("root_finder", "sir_rescaled", "exp(-found), from: 0}", "exp(-found), from: 5}"),
        ("conservation", "sirs_mass_action", "{from: y, to: z, rate: l * y}", "{from: y, to: z, rate: -l * y}"),
        ("sirs_fixed_point jacobian", "sirs_mass_action", "to: x, rate: m * z", "to: y, rate: m * (z + 1)"),
    ],
    "euler_primer": [
        ("recurrence", "growth", "{y: y}", "{y: 2 * y}"),
        ("total_constant", "sir_shares", "{from: I, to: R,", "{from: I,"),
        ("threshold", "sir_shares", "infected:", "  - {to: I, rate: t / 1000}\ninfected:"),
    ],
    "wuhan_seir": [
        ("equilibria all_removed not_closed", "seir", "infected:", "  - {from: R, to: S, rate: R / 50}\ninfected:"),
        ("final_size exposed_fall", "seir", "E: 20 * I", "E: 0"),
        ("peaks_close", "seir", "rate: gamma * I", "rate: gamma * I / 20"),
        ("higher_peak", "seir", "E: 20 * I", "E: 1e6 / I"),
        ("lower_r0", "seir", "beta: R0 * gamma", "beta: 6 / R0 * gamma"),
        ("short_latency", "seir", "rate: sigma * E", "rate: E / sigma / 27"),
        ("short_illness", "seir", "beta: R0 * gamma", "beta: R0 / 18"),
    ],
}
# fmt: on


def values(folder, study, claims, scratch):
    """Computes only the entries that the claims read."""
    project = Project(folder)
    spec = project.study(study).spec
    context = Context(project, entries={name: entry for name, (_, entry) in spec.computed().items()})

    def compute(name):
        entry = context.entries[name]
        module, function = entry.step.split(".")
        inputs = [folder / source.path for source in getattr(entry, "files", ())]
        own = replace(context, inputs=inputs, outputs=[scratch / f"{name}.json", scratch / f"{name}.csv"])
        save(getattr(import_module(f"kermack.study.steps.{module}"), function)(entry, own), *own.outputs, "")
        return load(*own.outputs)

    context.fetch = compute
    return {name: context.single(spec.claims[name].value) for name in claims}


@pytest.mark.parametrize("study", DISTURBANCES)
def test_every_computed_claim_is_disturbed(study):
    """One without a value is not checkable, or is a conflict that was found by reading."""
    computed = {name for name, claim in Project(ROOT).study(study).spec.claims.items() if claim.value}
    disturbed = {name for names, *_ in DISTURBANCES[study] for name in names.split()}
    assert computed - disturbed == PURE_ALGEBRA.get(study, set()) and {*DISTURBANCES} == {*Project(ROOT).study_names}


@pytest.mark.opt_in
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("study", "claims", "file", "old", "new"),
    [
        pytest.param(study, *case, id=f"{study}-{case[0].split()[0]}")
        for study, own in DISTURBANCES.items()
        for case in own
    ],
)
def test_the_value_moves(tmp_path, study, claims, file, old, new):
    for name in ("config", "data", "report"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (path,) = (*tmp_path.glob(f"config/*/{file}.yaml"), *tmp_path.glob(f"data/{file}.csv"))
    edit(path, old, new)
    before, after = (values(folder, study, claims.split(), tmp_path) for folder in (ROOT, tmp_path))
    assert [name for name in before if not abs(after[name] - before[name]) > 1e-6 * abs(before[name])] == []
