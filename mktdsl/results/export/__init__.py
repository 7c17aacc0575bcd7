"""A model in other forms: files for solvers, and equations for a paper."""
