-- `error` is NULL for a valid row. Otherwise it is empty, short, long, or a column's number and what that cell holds.
SELECT $values, CASE $errors END AS error
FROM (SELECT *, $readings FROM (SELECT *, $casts FROM $scan))
