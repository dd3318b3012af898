import sys

from benchmarks import builds, compiling, coverage, data, peers, posteriors, reproduction, robust, sbml, solvers

BENCHMARKS = {
    "delays": solvers.delays,
    "seir": peers.seir,
    "ages": peers.ages,
    "lorenz": peers.lorenz,
    "robertson": peers.robertson,
    "daily": peers.daily,
    "single": peers.single,
    "compiling": compiling.compiling,
    "sweep": builds.large_sweep,
    "defaults": solvers.defaults,
    "threads": solvers.threads,
    "scaling": solvers.scaling,
    "draws": builds.ten_million_draws,
    "cleaning": data.cleaning,
    "commands": builds.commands,
    "reproduction": reproduction.reproduction,
    "build": builds.full_build,
    "countries": builds.countries,
    "coverage": coverage.coverage,
    "robust": robust.robust,
    "calibration": posteriors.calibration,
    "stan": posteriors.against_stan,
    "dehning": posteriors.dehning,
    "sbml": sbml.suite,
    "biomodels": sbml.biomodels,
}


def main() -> int:
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print("| measure | value | target | |\n| --- | --- | --- | --- |")
    missed = False
    for name in names:
        for row in BENCHMARKS[name]():
            print(row, flush=True)
            missed |= not row.met
    return missed


sys.exit(main())
