"""Matrix exponentials, stationary vectors and changes of basis, on plain arrays."""
