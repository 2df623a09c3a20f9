"""Linear relaxations on a box, in floating point but rigorous, for the nodes of a tree.

columns        each nonlinear term gets a column, once for the whole tree
rows           the facts, and the products of bounds and the tangents that hold on one box
propagation    a smaller box, rounded outward
bound          what any multipliers of the rows show, rounded outward
justification  the same multipliers as a step of a proof
cover          the regions of a tree, and all that may be done to them
recorder       the same, with the steps of a proof
"""
