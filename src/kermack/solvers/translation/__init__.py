"""A small part of Python to machine code, through llvmlite.

The solvers and each model's functions are written in it: numbers, rows of numbers side by side, pointers, tuples,
``if``, ``for``, ``while`` and calls. Every call is inlined, and whatever is known while translating is worked out then.
"""
