SELECT split_part(error, ':', 1) AS kind, count(*), min(line, $examples), arg_min(error, line, $examples)
FROM $cells
WHERE error IS NOT NULL AND (error IN ('empty', 'short', 'long') OR $wanted)
GROUP BY kind
ORDER BY min(line)
