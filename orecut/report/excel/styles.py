"""Number formats and cell styles."""

DATE, TIME, FACTOR, SHARE = "yyyy-mm-dd", "0.000", "0.000000", "0.00%"
TITLE = {"bold": True, "font_size": 14}
HEADER = {"bold": True, "font_color": "white", "bg_color": "#0b4f7c", "valign": "top"}
HEADING = {"bold": True, "bg_color": "#e6edf3"}
TOTAL = {"bold": True, "top": 1}
NOTE = {"font_color": "#566270"}
INPUT = {"font_color": "#0000ff"}
INDENT = {"indent": 1}
