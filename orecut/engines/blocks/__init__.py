"""Internal: precedence, pits, destinations and block scheduling. Arrays in, arrays out."""
