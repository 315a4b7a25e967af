"""Plot a model, a trace, or both. This needs matplotlib."""

import argparse
from pathlib import Path

import numpy as np

from mapdist import files
from mapdist.cli import arguments
from mapdist.models.continuous import Continuous
from mapdist.models.process import Process

_PLOTS = ("density", "qq", "acf", "idc", "path")


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_model(parser, "MODEL|TRACE")
    parser.add_argument("trace", metavar="TRACE", nargs="?", help="a trace to lay beside the model")
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="a .png, .svg or .pdf file"
    )
    parser.add_argument(
        "--plots",
        nargs="+",
        choices=_PLOTS,
        metavar="PLOT",
        help=f"any of {', '.join(_PLOTS)} (default: all that apply)",
    )
    arguments.add_seed(parser, default=0)
    arguments.add_trace_options(parser, labels=True)


def run(options: argparse.Namespace) -> int:
    from mapdist import plots  # first, since it explains a missing matplotlib

    # isort: split
    from matplotlib.figure import Figure

    arguments.check_output(options.output, options.model, options.trace)
    model, source = None, options.model
    if options.trace is not None or arguments.is_model(options.model):
        model, source = arguments.load_model(options), options.trace
    trace = None if source is None else arguments.load_trace(source, options, model)
    counted = (
        model is None
        or isinstance(model, Process)
        or (isinstance(model, Continuous) and not model.atom)
    )
    varied = trace is None or np.ptp(trace[0] if isinstance(trace, tuple) else trace) > 0
    fitting = {"idc": counted, "acf": varied}
    names = options.plots or [name for name in _PLOTS if fitting.get(name, True)]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = Figure((4.2 * columns, 3.2 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        seeded = {"random_state": options.seed} if name == "path" else {}
        getattr(plots, name)(model, trace, ax=figure.add_subplot(rows, columns, place), **seeded)
    with files.atomic_write(options.output) as file:
        figure.savefig(file, format=Path(options.output).suffix[1:].lower() or "png", dpi=110)
    return 0
