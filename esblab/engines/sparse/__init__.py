"""The native engine's path for large LPs: the same dual simplex method, on a sparse LU factorisation."""
