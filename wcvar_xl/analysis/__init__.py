"""Estimation, frontiers, backtests and stress scenarios, built on the core."""
