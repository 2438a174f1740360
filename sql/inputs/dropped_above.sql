-- Unmined rock that the filter leaves out, straight above rock that it keeps.
WITH placed AS (
    SELECT line, wanted, tonnes, $position, $east AS east, $north AS north, $up AS up
    FROM model_rows
    WHERE tonnes > 0 AND NOT mined
),
above AS (
    SELECT placed.*
    FROM placed JOIN (SELECT east, north, $level AS bottom FROM placed WHERE wanted GROUP BY ALL) USING (east, north)
    WHERE NOT wanted AND up > bottom + $margin
)
SELECT count(*), min(line, $most), $tonnes
FROM above
-- A row at the position of a kept one is another version of that block.
ANTI JOIN (SELECT $position FROM placed WHERE wanted) USING ($position)
