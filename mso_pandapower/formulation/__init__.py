"""A study's network as plain arrays and a linear program. Nothing here solves it, or knows pandapower.

`elements` lists what a study's components and ties act on. The network is a `grid`, which `adapter` reads
from a net, or a non-electrical `graph`. `network` holds what the two have in common. `jumpers` adds equations
for a grid's tiny reactances, and `paths` finds a graph's dead ends. `neighbours` tells from either's layout
which elements back each other up, and `plate` whether a grid's ratings can bind at all.
"""
