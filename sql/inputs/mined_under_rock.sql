-- Blocks flagged as mined that have unmined rock straight above them.
SELECT count(*), min(line, $most), $tonnes
FROM blocks
JOIN (SELECT $east, $north, max($up) AS surface FROM blocks WHERE NOT mined GROUP BY ALL) USING ($east, $north)
WHERE mined AND $up < surface
