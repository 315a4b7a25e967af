from mapdist._kernels.curve import Curve

class Quantiles:
    def __init__(
        self, curve: Curve, edge: float, steps: int, atom: float = 0, mass: float = 1
    ) -> None: ...
    @property
    def nbytes(self) -> int: ...
