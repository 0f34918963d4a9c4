"""Gromov-Wasserstein transport."""
