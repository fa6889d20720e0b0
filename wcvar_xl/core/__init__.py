"""Risk factors, moment sets, admissible weights, solvers and their proofs. Knows nothing of cells."""
