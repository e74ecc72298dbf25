"""Compiling the kernels, and running them until that is done."""
