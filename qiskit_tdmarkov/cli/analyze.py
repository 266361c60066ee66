"""``tdmarkov analyze``."""

import argparse
from pathlib import Path

from . import reporting

NAME, HELP = "analyze", "analyse a counts table or stored results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the verb's arguments."""
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="several are pooled")
    add(
        "--qubits",
        nargs="+",
        type=int,
        metavar="Q",
        help="which to take (default: all, as a survey)",
    )
    add(
        "--delays", nargs="+", type=float, metavar="SECONDS", help="of stock ProcessTomography runs"
    )
    reporting.add_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    """Read the files, and print the report."""
    from ..io.loading import load, load_all

    source = args.files if len(args.files) > 1 else args.files[0]
    if args.qubits:
        found = [load(source, qubits=args.qubits, delays=args.delays)]
    else:
        found = load_all(source, delays=args.delays)
    reporting.show(reporting.analyzed(found, args), args)
    return 0
