-- Cells of one block's size that hold more than one whole block. Positions are in cells from a corner of the grid.
WITH placed AS (
    SELECT line, tonnes, fraction, $x AS u, $y AS v, $z AS w FROM model_rows WHERE wanted AND tonnes > 0 AND NOT mined
),
cells AS (
    SELECT count(*) AS blocks, min(line) AS line, sum(tonnes) * (1 - 1 / sum(fraction)) AS excess
    FROM placed
    GROUP BY floor(u), floor(v), floor(w)
    -- Rounding can put the centroids of two neighbours just within one cell.
    HAVING sum(fraction) > 1.05 AND greatest(max(u) - min(u), max(v) - min(v), max(w) - min(w)) < $apart
)
SELECT sum(blocks)::BIGINT, min(line, $most), $excess FROM cells
