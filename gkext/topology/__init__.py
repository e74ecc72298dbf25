"""How edges meet in the plane: noding, tracing rings and clustering corners."""
