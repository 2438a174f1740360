"""Internal: price decks, actuals and opening stockpiles."""
