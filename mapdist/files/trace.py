"""Read a trace of arrivals."""

import numbers

from mapdist._types import Floats, Ints
from mapdist.files import npy, trace_npy, trace_text
from mapdist.files.columns import Column, Request, check_not_timestamps
from mapdist.files.source import FilePath, decoded, reading


def read_trace(path: FilePath, *, column: Column = None, timestamps: bool = False) -> Floats:
    """Read the times between arrivals from a text, CSV, TSV or .npy file, gzipped or not.

    The encoding, separator, decimal mark and header are detected. Comments and blank lines are
    passed over. Whatever could be read in two ways is refused.

    Parameters
    ----------
    path : str or path-like
        The file, with a row for each arrival.
    column : str or int, optional
        The column's name, or its number from 0. The default is the one named ``interval``, or
        the only one that can be meant.
    timestamps : bool, optional
        Whether the column holds times of arrival, as numbers or ISO 8601 dates. They are
        subtracted before they are rounded to float64, and n of them give n - 1 intervals.

    Returns
    -------
    ndarray of float64
        The intervals: in the file's unit, or in seconds for dates.

    Raises
    ------
    ValueError
        If a value is missing, negative or out of order, or if the file is ambiguous or damaged.
        The message names the line and the mend.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mapdist.files import read_trace
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "log.csv")
    ...     _ = path.write_text("id;at\\n1;1700000000,1\\n2;1700000000,3\\n3;1700000002\\n")
    ...     read_trace(path, column="at", timestamps=True).tolist()
    [0.2, 1.7]
    """
    return _read(path, Request(column, timestamps))[0]


def read_labelled_trace(
    path: FilePath, *, column: Column = None, labels: Column = None, timestamps: bool = False
) -> tuple[Floats, Ints]:
    """Read intervals as `read_trace` does, and the batch size or mark that ends each.

    Parameters
    ----------
    path, column, timestamps
        As for `read_trace`. The label of the first timestamp ends no interval, and is dropped.
    labels : str or int, optional
        The column of sizes or marks, which are integers from 1. The default is the one named
        ``size`` or ``mark``.

    Returns
    -------
    intervals : ndarray of float64
    labels : ndarray of int64

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mapdist.files import read_labelled_trace
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "batches.csv")
    ...     _ = path.write_text("interval,size\\n0.5,2\\n0.25,1\\n")
    ...     read_labelled_trace(path)
    (array([0.5 , 0.25]), array([2, 1]))
    """
    intervals, values = _read(path, Request(column, timestamps, True, labels))
    return intervals, values[1:] if timestamps else values


def _read(path: FilePath, request: Request) -> tuple[Floats, Ints]:
    for column in (request.column, request.labels):
        if isinstance(column, bool) or not isinstance(column, str | numbers.Integral | None):
            raise TypeError(f"a column is a name or a number from 0, not {column!r:.60}")
    with reading(path) as (head, blocks):
        if head.startswith(npy.MAGIC):
            name, intervals, labels = trace_npy.read(npy.parse_npy(b"".join(blocks)), request)
        else:
            text = decoded(head, blocks, "text, CSV or .npy, plain or gzipped")
            name, intervals, labels = trace_text.read(text, request)
        if not intervals.size:
            least = "two timestamps" if request.timestamps else "one row"
            raise ValueError(f"it holds no intervals; a trace needs at least {least}")
        if not request.timestamps:
            check_not_timestamps(name, intervals)
    return intervals, labels
