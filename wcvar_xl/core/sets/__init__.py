"""Sets of means and covariances, one file each. `base` states what a set must provide."""
