"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = COLOURS
BLACK, GREY, PALE = "#222222", "#a6a6a6", "#d9d9d9"
# For phases and materials, which may be more: then come five of Paul Tol's muted colours.
MANY_COLOURS = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")
