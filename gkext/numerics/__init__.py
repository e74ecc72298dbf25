"""Compiled building blocks: elementary functions, quadrature and the thread pool."""
