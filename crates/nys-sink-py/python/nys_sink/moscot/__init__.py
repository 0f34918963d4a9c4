"""A back end for moscot: `import nys_sink.moscot`, then `problem.solve(backend="nys_sink")`."""

try:
    from moscot.backends import register_solver
except ModuleNotFoundError as error:
    raise ImportError("nys_sink.moscot needs moscot; run: pip install moscot") from error

from ._solvers import LinearSolver, QuadraticSolver

__all__: list[str] = []

register_solver("nys_sink")({"linear": LinearSolver, "quadratic": QuadraticSolver}.__getitem__)
