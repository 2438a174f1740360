"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

import numpy as np

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = COLOURS
BLACK, GREY, PALE = "#222222", "#a6a6a6", "#d9d9d9"
# For phases and materials, which may be more: then come five of Paul Tol's muted colours.
MANY_COLOURS = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_RAINBOW = ("#882E72", "#1965B0", "#7BAFDE", "#4EB265", "#CAE0AB", "#F7F056", "#F1932D", "#DC050C", "#72190E")


def ordered_colours(count: int) -> list[str]:
    """Steps along Paul Tol's rainbow, in which neighbours differ more than in viridis."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAINBOW])
    places = np.linspace(0, len(stops) - 1, count)
    channels = np.transpose([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return ["#" + bytes(colour).hex() for colour in channels.round().astype(int).tolist()]
