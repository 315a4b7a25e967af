"""Arguments that several commands take, and the files that they name."""

import argparse
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from mapdist import files
from mapdist._errors import warn
from mapdist.files.schema import KINDS
from mapdist.models.batch_marked import LabelledProcess
from mapdist.sampling.methods import METHODS

_EXAMPLES = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.json"))


def natural(text: str) -> int:
    """Read a whole number, also as 1e6."""
    try:
        number = Decimal(text)
        if 0 <= number < 10**100 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")


def add_model(parser: argparse.ArgumentParser, metavar: str = "MODEL") -> None:
    what = f"a .json, .npz or .mat file, or an example: {', '.join(example_names())}"
    parser.add_argument(
        "model", metavar=metavar, help=what + ("; or a trace" * (metavar != "MODEL"))
    )
    parser.add_argument(
        "--kind",
        choices=KINDS,
        metavar="KIND",
        help=f"the model's kind, if its file has none: {', '.join(KINDS)}",
    )


def add_trace_options(parser: argparse.ArgumentParser, labels: bool = False) -> None:
    def column(text: str) -> int | str:
        return int(text) if text.isdecimal() else text

    group = parser.add_argument_group("reading a trace (text, CSV, TSV or .npy, also as .gz)")
    group.add_argument(
        "--column", type=column, help="the column of times: a name, or a number from 0"
    )
    if labels:
        group.add_argument("--labels", type=column, help="the column of batch sizes or marks")
    group.add_argument(
        "--timestamps", action="store_true", help="it holds times of arrival, not intervals"
    )


def add_seed(parser: argparse.ArgumentParser, default: int | None = None) -> None:
    fallback = "a new one each run" if default is None else default
    parser.add_argument("--seed", type=natural, default=default, help=f"default: {fallback}")


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=["auto", *METHODS],
        default="auto",
        metavar="METHOD",
        help=f"how to draw: auto (default), {', '.join(METHODS)}",
    )


def add_start(parser: argparse.ArgumentParser, default: str) -> None:
    def start(text: str) -> str | int | list[float]:
        if text in ("arrival", "time"):
            return text
        return int(text) if text.isdecimal() else [float(part) for part in text.split(",")]

    parser.add_argument(
        "--start",
        type=start,
        help=f"for a process: arrival, time, a phase from 0, or a vector as 0.5,0.5 "
        f"(default: {default})",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def is_model(name: str) -> bool:
    """Tell a model from a trace by its name, where a command takes either."""
    if not Path(name).exists():
        return Path(name).suffix in ("", ".json", ".npz", ".mat")
    return bool({".json", ".npz", ".mat"} & set(map(str.lower, Path(name).suffixes)))


def load_model(options: argparse.Namespace) -> Any:
    path = Path(options.model)
    if options.model in example_names() and not path.is_file():
        path = _EXAMPLES / f"{options.model}.json"
    elif not path.exists():
        raise ValueError(
            f"there is no file {options.model!r}, nor such an example; the examples are "
            f"{', '.join(example_names())}"
        )
    return files.load(path, kind=options.kind)


def load_trace(path: str, options: argparse.Namespace, model: Any = None) -> Any:
    """Read intervals, with their sizes or marks if the model has such."""
    how = {"column": options.column, "timestamps": options.timestamps}
    if isinstance(model, LabelledProcess):
        return files.read_labelled_trace(path, labels=options.labels, **how)
    if Path(path).is_file():  # a pipe cannot be read twice
        with suppress(ValueError):
            x, _ = files.read_labelled_trace(path, labels=getattr(options, "labels", None), **how)
            warn(
                "the trace's sizes or marks are left out: each row counts as one arrival",
                UserWarning,
            )
            return x
    return files.read_trace(path, **how)


def check_output(output: str | None, *inputs: str | None) -> None:
    """Refuse to write over a file that the command reads, or to one named as standard output."""
    if output == "-":
        raise ValueError("-o must name a file; only 'sample' writes to standard output, without -o")
    for name in filter(None, inputs):
        if (
            output
            and Path(output).is_file()
            and Path(name).exists()
            and Path(output).samefile(name)
        ):
            raise ValueError(f"-o {output} would overwrite the input; give it another name")
