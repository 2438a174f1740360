"""Internal: spreadsheets, each cell as it is shown."""
