from mapdist._types import Bools, Floats

def gth_stationary(generator: Floats) -> Floats: ...
def gth_inverse(hidden: Floats, exits: Floats) -> Floats: ...
def after_jump(vector: Floats, rates: Floats) -> Floats: ...
def finite_copy(array: Floats) -> Floats | None: ...

class Summary:
    sums: Floats
    visible_sums: Floats
    top_diagonal: float
    least_off_diagonal: float
    least_visible: float
    empty_matrices: int
    largest: float
    least_share: float
    most_share: float
    def __init__(self, matrices: Floats) -> None: ...

def reachable(matrix: Floats, seeds: Bools | Floats, backward: bool = False) -> Bools: ...
