"""Calculates a workbook's formulas.

References, spills, operators and the order of calculation are done here, because only then can a cell
that cannot be calculated be kept from feeding a plausible number to another. formualizer parses the
formulas and supplies many statistical, financial and date functions, one call at a time.
"""
