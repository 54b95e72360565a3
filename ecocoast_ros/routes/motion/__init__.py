"""How far along the road each row lies.

A log states its motion up to three times: by positions, by speed and time, and by an odometer. Each of these witnesses
is first cleaned by itself, and falls silent where it cannot be right. Then they settle each other's units, and vote
on each stretch of the road.
"""
