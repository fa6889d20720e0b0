"""Worst-case Value-at-Risk and robust portfolio weights."""
