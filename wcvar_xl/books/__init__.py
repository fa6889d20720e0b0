"""Workbook files: recalculation, scenario sheets and templates."""
