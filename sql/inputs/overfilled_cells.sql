-- Parent cells that hold more than their volume. Only blocks that lie wholly in a cell count, so a model on another
-- grid gives none. Positions are in cells from a corner of the grid. Most cells hold one parent, and are never grouped.
WITH placed AS NOT MATERIALIZED (
    SELECT *, floor(u) + 1e5 * floor(v) + 1e10 * floor(w) AS cell
    FROM (
        SELECT line, tonnes, $x AS u, $y AS v, $z AS w, dx / $dx AS du, dy / $dy AS dv, dz / $dz AS dw,
            least(volume, dx * dy * dz) * fraction / ($dx * $dy * $dz) AS share
        FROM model_rows
        WHERE wanted AND tonnes > 0 AND NOT mined
    )
),
split AS MATERIALIZED (
    SELECT cell, sum(share) AS filled FROM placed WHERE share < 0.98 GROUP BY cell
),
suspect AS (
    SELECT cell FROM split WHERE filled > 1.02
    UNION ALL
    SELECT cell FROM placed SEMI JOIN split USING (cell) WHERE share >= 0.98
),
cells AS (
    SELECT count(*) AS blocks, min(line) AS line, sum(tonnes) * (1 - 1 / sum(share)) AS excess
    FROM placed SEMI JOIN suspect USING (cell)
    WHERE greatest(abs(u - floor(u) - 0.5) + du / 2, abs(v - floor(v) - 0.5) + dv / 2, abs(w - floor(w) - 0.5) + dw / 2)
        < 0.52
    GROUP BY floor(u), floor(v), floor(w)
    HAVING sum(share) > 1.02
)
SELECT sum(blocks)::BIGINT, min(line, $most), $excess FROM cells
