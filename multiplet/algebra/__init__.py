"""Exact angular algebra and exact atomic matrices, as SymPy expressions."""
