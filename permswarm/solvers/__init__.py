"""How a problem is searched: compiled kernels behind one contract. No I/O and no Ray."""
