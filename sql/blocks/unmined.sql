-- The rock still in the ground, in file order. NaN stands for no value.
SELECT line, $columns
FROM blocks
WHERE NOT mined
ORDER BY line
