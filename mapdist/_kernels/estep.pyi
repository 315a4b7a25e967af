from mapdist._types import Floats

def mixture(
    x: Floats, log_x: Floats, repeats: Floats, branches: Floats, probs: Floats
) -> tuple[float, Floats, Floats]: ...
def chain(
    x: Floats, log_x: Floats, branches: Floats, start: Floats, moves: Floats
) -> tuple[float, Floats, Floats]: ...
