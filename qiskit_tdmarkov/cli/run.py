"""``tdmarkov run``."""

import argparse

from . import measuring, reporting
from .console import say

NAME, HELP = "run", "measure on a backend, save the counts, and analyse"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the verb's arguments."""
    text = "one or two (default: 0)"
    parser.add_argument("--qubits", nargs="+", type=int, default=[0], metavar="Q", help=text)
    measuring.add_sweep_arguments(parser)
    measuring.add_output(parser, ".csv or .json")
    reporting.add_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    """Price, submit, wait, save and analyse, as far as the arguments ask."""
    from ..experiment.delays import suggest_delays
    from ..experiment.ledger import Ledger
    from ..experiment.planning.budget import plan
    from ..experiment.repeated import RepeatedGateTomography
    from ..experiment.sweep import SweepExperiment
    from ..experiment.tomography import MarkovianityTomography
    from ..io.results.collecting import collect

    has_budget = measuring.has_budget(args)
    block = measuring.block_from(args, len(args.qubits))
    backend = measuring.find_backend(args.backend)
    output = measuring.checked_output(args, backend.name, ".csv")
    route = measuring.route_from(backend, args)
    experiment: SweepExperiment
    if has_budget:
        experiment = plan(
            backend, args.qubits, args.qpu_seconds, complete=args.complete, repeats=args.repeats
        )
        route = route.with_shots(experiment.run_options.shots)
    elif block is not None:
        experiment = RepeatedGateTomography(
            args.qubits, block, args.repetitions, backend, repeats=args.repeats
        )
        say(experiment.cost(route.shots))
    else:
        delays = args.delays or suggest_delays(backend, args.qubits).tolist()
        experiment = MarkovianityTomography(args.qubits, delays, backend, repeats=args.repeats)
        say(experiment.cost(route.shots))
    experiment._finalize()
    if args.dry_run:
        return 0

    # Not through ``experiment.run``, whose polling threads would outlive Ctrl-C.
    with Ledger() as ledger:
        experiment._submit(ledger, experiment._transpiled_circuits(), route)
        measuring.offer_fetch(ledger, args)
        if args.no_wait:
            return 0
        ledger.wait()
        found = collect(ledger.runs)
        measuring.save_counts(ledger, output, found)
    reporting.show(reporting.analyzed(found, args), args)
    return 0
