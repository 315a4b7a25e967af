"""What `help` shows of the models and the generator."""

import doctest
import inspect
import subprocess
import sys

import numpy as np
import pytest

import mapdist
from mapdist.files.schema import KINDS

CLASSES = [*KINDS.values(), mapdist.Generator]


def members(kind):
    return [getattr(kind, name) for name in dir(kind) if name[0] != "_"]


@pytest.mark.parametrize("kind", CLASSES)
def test_signatures_are_short_and_shared_parts_filled_in(kind):
    for member in [kind, *members(kind)]:
        if getattr(member, "__module__", "").startswith("mapdist") and callable(member):
            assert len(f"{member.__name__}{inspect.signature(member)}") <= 100
            assert "%(" not in member.__doc__


@pytest.mark.parametrize("kind", [mapdist.PH, mapdist.DPH, mapdist.MAP])
def test_examples_that_the_collector_skips(kind):
    # It looks for a method's examples in its class's module, and these classes name "mapdist".
    runner, names = doctest.DocTestRunner(), {"np": np, "mapdist": mapdist}
    for member in members(kind):
        runner.run(doctest.DocTestParser().get_doctest(member.__doc__, names, str(member), "", 0))
    assert runner.tries > 0
    assert runner.failures == 0


def test_python_may_drop_the_docstrings():
    code = "import mapdist; print(mapdist.PH.__doc__, mapdist.default_rng().dph([1], [[0]]))"
    assert subprocess.check_output([sys.executable, "-OO", "-c", code]).split() == [b"None", b"1"]
