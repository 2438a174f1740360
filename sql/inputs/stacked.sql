-- The stacked file repeats all the model's rows, in order, once for each realisation.
CREATE TABLE realisations AS
SELECT model.line, stacked.place // $rows AS realisation, stacked.line AS own_line, $columns
FROM (SELECT *, row_number() OVER (ORDER BY line) - 1 AS place FROM $stacked) AS stacked
JOIN (SELECT *, row_number() OVER (ORDER BY line) - 1 AS place FROM $model) AS model
    ON model.place = stacked.place % $rows
ORDER BY realisation, model.line
