"""Fit a model to a trace, and save it as JSON.

for_queues matches the waits that the trace causes at a server: use it for queues and
capacity. cim matches moments and the dispersion of counts. map_em and ph_em maximise the
likelihood, which suits the shape of the density; ph_em leaves out the correlation.
"""

import argparse
from pathlib import Path

from mapdist import files
from mapdist.cli import arguments
from mapdist.cli.terminal import print_json, progress

_FACTS = ("converged", "objective", "loglik", "aic", "bic", "shapes", "notes")


def _order(text: str) -> int | list[int]:
    numbers = [arguments.natural(part) for part in text.split(",") if part.strip()]
    return numbers if "," in text or not numbers else numbers[0]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", metavar="TRACE", help="a file of intervals or timestamps")
    parser.add_argument(
        "-o", "--output", metavar="MODEL", required=True, help="the .json file to write"
    )
    parser.add_argument(
        "--method",
        choices=["for_queues", "cim", "map_em", "ph_em"],
        default="cim",
        help="default: cim; for a queue, use for_queues",
    )
    parser.add_argument(
        "--order",
        type=_order,
        help="the number of phases (default: 2), or for for_queues the most (default: 32); for EM "
        "also Erlang shapes, as 1,2,2",
    )
    arguments.add_seed(parser, default=0)
    arguments.add_json(parser)
    arguments.add_trace_options(parser)


def run(options: argparse.Namespace) -> int:
    from mapdist import fit  # SciPy is slow to import, and most commands need none

    arguments.check_output(options.output, options.trace)
    output = Path(options.output)  # a long fit should not end in a bad name
    if output.suffix.lower() not in (".json", "") or not output.absolute().parent.is_dir():
        raise ValueError(f"-o must name a .json file in a folder that exists, not {options.output}")
    with progress() as show:
        show("reading")
        x = arguments.load_trace(options.trace, options)
        order = 2 if options.order is None and options.method != "for_queues" else options.order
        result = getattr(fit, options.method)(x, order, random_state=options.seed, progress=show)
    files.save(result.model, options.output)
    if options.json:
        facts = {name: getattr(result, name) for name in _FACTS}
        tables = {"targets": result.targets, "waits": result.waits}
        print_json(facts | {name: [row._asdict() for row in rows] for name, rows in tables.items()})
    else:
        print(result)
    return 0
