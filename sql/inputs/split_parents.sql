-- Cells whose heaviest block has the tonnes and the centre of all the others together. Positions are in cells.
-- Only cells with a block in their middle and another beside it are grouped.
WITH placed AS NOT MATERIALIZED (
    SELECT *, floor(u) + 1e5 * floor(v) + 1e10 * floor(w) AS cell,
        abs(u - floor(u) - 0.5) + abs(v - floor(v) - 0.5) + abs(w - floor(w) - 0.5) < 0.1 AS middle
    FROM (SELECT line, tonnes, $x AS u, $y AS v, $z AS w FROM blocks WHERE NOT mined)
),
suspect AS (
    SELECT cell FROM placed SEMI JOIN (SELECT DISTINCT cell FROM placed WHERE NOT middle) USING (cell) WHERE middle
),
cells AS (
    SELECT count(*) AS blocks, min(line) AS line, max(tonnes) AS excess
    FROM placed SEMI JOIN suspect USING (cell)
    GROUP BY floor(u), floor(v), floor(w)
    HAVING blocks > 2 AND abs(sum(tonnes) / max(tonnes) - 2) < 0.1 AND greatest(
        abs(weighted_avg(u, tonnes) - arg_max(u, tonnes)),
        abs(weighted_avg(v, tonnes) - arg_max(v, tonnes)),
        abs(weighted_avg(w, tonnes) - arg_max(w, tonnes))
    ) < 0.02
)
SELECT sum(blocks)::BIGINT, min(line, $most), $excess FROM cells
