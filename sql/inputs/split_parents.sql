-- Cells whose heaviest block has the tonnes and the centre of all the others together. Positions are in cells.
WITH placed AS (
    SELECT line, tonnes, $x AS u, $y AS v, $z AS w FROM blocks WHERE NOT mined
),
cells AS (
    SELECT count(*) AS blocks, min(line) AS line, max(tonnes) AS excess
    FROM placed
    GROUP BY floor(u), floor(v), floor(w)
    HAVING blocks > 2 AND abs(sum(tonnes) / max(tonnes) - 2) < 0.1 AND greatest(
        abs(weighted_avg(u, tonnes) - arg_max(u, tonnes)),
        abs(weighted_avg(v, tonnes) - arg_max(v, tonnes)),
        abs(weighted_avg(w, tonnes) - arg_max(w, tonnes))
    ) < 0.02
)
SELECT sum(blocks)::BIGINT, min(line, $most), $excess FROM cells
