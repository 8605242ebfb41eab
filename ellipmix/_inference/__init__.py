"""Tests, intervals and simulation, on arrays."""
