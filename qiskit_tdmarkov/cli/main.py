"""The ``tdmarkov`` command. Each subcommand imports what it needs, so that help is instant."""

import argparse
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tdmarkov",
        description="Is qubit noise a constant Lindbladian, time-dependent, or non-Markovian?",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    demo = commands.add_parser("demo", help="see each verdict on a simulated qubit")
    demo.add_argument(
        "--output",
        type=Path,
        default=Path("tdmarkov-demo"),
        metavar="FOLDER",
        help="for the figures (default: %(default)s)",
    )
    demo.set_defaults(action=_demo)

    analyze = commands.add_parser("analyze", help="analyse a counts table or stored results")
    analyze.add_argument("files", nargs="+", type=Path, metavar="FILE", help="several are pooled")
    analyze.add_argument(
        "--qubits",
        nargs="+",
        type=int,
        metavar="Q",
        help="which to take (default: all, as a survey)",
    )
    analyze.add_argument(
        "--delays", nargs="+", type=float, metavar="SECONDS", help="of stock ProcessTomography runs"
    )
    analyze.set_defaults(action=_analyze)

    run = commands.add_parser("run", help="measure on a backend, save the counts, and analyse")
    run.add_argument(
        "backend", help="a fake device such as fake_manila, or one of your IBM account"
    )
    run.add_argument(
        "--qubits", nargs="+", type=int, default=[0], metavar="Q", help="one or two (default: 0)"
    )
    run.add_argument(
        "--delays",
        nargs="+",
        type=float,
        metavar="SECONDS",
        help="(default: from the listed T1 and T2)",
    )
    run.add_argument(
        "--shots", type=int, default=4096, help="of each circuit (default: %(default)s)"
    )
    run.add_argument(
        "--repeats", type=int, default=1, help="sweeps, to test for drift (default: 1)"
    )
    run.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="a new .csv or .json file for the counts (default: named by backend and time)",
    )
    run.add_argument("--dry-run", action="store_true", help="print the cost, and stop")
    run.set_defaults(action=_run)

    for command in (analyze, run):
        command.add_argument(
            "--alpha",
            type=float,
            default=0.01,
            help="the level of the tests (default: %(default)s)",
        )
        command.add_argument(
            "--seed", type=int, default=0, help="of the analysis, and of a fake device (default: 0)"
        )
        command.add_argument(
            "--beta",
            type=float,
            default=math.inf,
            help="Algorithm 1's continuity bound (default: none)",
        )
        command.add_argument(
            "--m-max", type=int, default=1, help="Algorithm 1's highest branch (default: 1)"
        )
        command.add_argument("--json", action="store_true", help="print the whole report as JSON")
        command.add_argument(
            "--figure", type=Path, metavar="FILE", help="save a figure, such as a .png or .pdf"
        )
    return parser


def _say(message: object) -> None:
    print("tdmarkov:", *str(message).split(), file=sys.stderr, flush=True)


def _demo(args: argparse.Namespace) -> int:
    from .demo import run_demo

    return 0 if run_demo(args.output) else 1


def _options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("alpha", "seed", "beta", "m_max")}


def _present(found: list[Any], args: argparse.Namespace) -> int:
    from ..inference.analysis import analyze
    from ..inference.survey import analyze_all

    result = (
        analyze(found[0], **_options(args))
        if len(found) == 1
        else analyze_all(found, **_options(args))
    )
    print(json.dumps(result.to_dict()) if args.json else result, flush=True)
    if args.figure:
        from ..figures import plot

        plot(result).savefig(args.figure)
    return 0


def _analyze(args: argparse.Namespace) -> int:
    from ..io.loading import load, load_all

    source = args.files if len(args.files) > 1 else args.files[0]
    if args.qubits:
        return _present([load(source, qubits=args.qubits, delays=args.delays)], args)
    return _present(load_all(source, delays=args.delays), args)


def _backend(name: str) -> Any:
    from qiskit_ibm_runtime import QiskitRuntimeService, fake_provider

    def key(text: str) -> str:
        return re.sub(r"[^a-z]|v2$", "", text.lower())

    if not key(name).startswith("fake"):
        return QiskitRuntimeService().backend(name)
    for each in dir(fake_provider):
        if key(each) == key(name) and hasattr(getattr(fake_provider, each), "backend_name"):
            return getattr(fake_provider, each)()
    raise ValueError(f"there is no fake device {name!r}: try fake_manila or fake_sherbrooke")


def _run(args: argparse.Namespace) -> int:
    from datetime import datetime

    from ..experiment.delays import suggest_delays
    from ..experiment.local import is_simulator
    from ..experiment.tomography import MarkovianityTomography
    from ..inference.options import Options
    from ..io.loading import load
    from ..io.storage import save

    # Whatever can go wrong without the device must do so before its time is spent.
    Options(**_options(args))
    backend = _backend(args.backend)
    output = args.output or Path(f"{backend.name}-{datetime.now():%Y%m%d-%H%M%S}.csv")
    if output.exists():
        raise FileExistsError(f"{output} exists, and counts are never overwritten")
    if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise OSError(f"cannot write to the folder {output.parent}")
    delays = args.delays or suggest_delays(backend, args.qubits).tolist()
    experiment = MarkovianityTomography(args.qubits, delays, backend, repeats=args.repeats)
    cost = experiment.cost(args.shots)
    _say(
        f"{cost.circuits} circuits, {cost.executions} executions, "
        f"about {cost.qpu_seconds:.0f} s of QPU time"
    )
    if args.dry_run:
        return 0

    seed = {"seed_simulator": args.seed} if is_simulator(backend) else {}
    data = experiment.run(analysis=None, shots=args.shots, **seed)
    _say(f"submitted {', '.join(data.job_ids)}")
    series = load(data.block_for_results())
    save(series, output)
    _say(f"counts saved to {output}")
    return _present([series], args)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for any verdict, and not 0 for any error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every console has µ and ±.
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return args.action(args)
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:
        # The reader has left, as head does. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        _say(f"error: {str(error) or type(error).__name__}")
        return 1
