"""Kernels on binary decision diagrams.

A diagram is a matrix with a row for each node: its level, and the nodes that follow if the variable
at that level is true and if it is false. Rows 0 and 1 are the constants, and every node comes after
those below it. A variable is a basic event, or stands for the root of a module in earlier rows.
"""

FALSE, TRUE = 0, 1
LEVEL, HIGH, LOW = 0, 1, 2
FAILED, WORKING = 0, 1
"""The two chances of each node. Both are carried, since neither follows from the other's digits."""
