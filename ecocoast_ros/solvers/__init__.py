"""Solvers for single MIMPC problems."""

from ecocoast_ros.solvers.choosing import solve
from ecocoast_ros.solvers.problem import Problem, Solution

__all__ = ["Problem", "Solution", "solve"]
