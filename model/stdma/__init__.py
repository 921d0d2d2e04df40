"""The mathematics of `stdma`.

Equations, figures and algorithms are numbered as in Fu, Liew and Huang, "Fast Algorithms for Joint
Power Control and Scheduling in Wireless Networks". The symbols are those of problem.py.
"""
