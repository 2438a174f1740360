"""Internal: the Excel workbook."""
