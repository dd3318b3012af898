"""The compiled solvers: a kernel for each method, shared by all models, and a few functions generated from each."""
