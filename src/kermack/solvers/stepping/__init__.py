"""What every adaptive method does between its steps: breakpoints, switches, slides and troughs.

It is written once, in terms of `rows`. SciPy's methods run it as it stands, on one set; the compiled solver builds it
for many sets side by side. So it has masks in place of branches, and no set may be touched outside its mask.
"""
