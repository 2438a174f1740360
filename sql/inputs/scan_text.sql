-- Types are stated, as DuckDB's guess reads 0.47 as 0 after many whole numbers. Read as text, no cell can equal
-- `nullstr`, so NULL marks a short row, and `surplus` a long one.
read_csv(
    $path, auto_detect = false, header = false, columns = $columns, delim = $separator, quote = '"', escape = '"',
    new_line = '\n', compression = 'none', hive_partitioning = false, strict_mode = true, max_line_size = $longest,
    skip = $skip, $nulls
)
