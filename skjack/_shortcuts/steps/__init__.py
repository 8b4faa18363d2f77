"""A pipeline's front, refitted in every replicate at once.

What a step learns is of two kinds. A *state* with few values (levels, knots, a selection) is the
same in most replicates, and the others are split off. A few *numbers* (a centre, a fill, axes)
move a little, so that a replicate's columns are mixtures of a few fixed vectors.
"""
