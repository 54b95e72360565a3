"""Dynamic programming on an even lattice over the square of the speed, for any engine map, convex or not.

A backward sweep gives the cost to go for each stage, speed and control in force. That table is a policy: the best
control follows from it at any place and speed, so one sweep serves many steps.
"""
