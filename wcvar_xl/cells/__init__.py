"""Ranges to core objects, results to tables, and the option list."""
