"""The compiled solvers.

numba compiles one stepping kernel, shared by all models, and a few short functions generated from
each model. The machine code is cached, so only a process that has to compile imports numba.
"""
