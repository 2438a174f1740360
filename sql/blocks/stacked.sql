-- One simulated grade of the rock still in the ground, block by block.
SELECT coalesce($column, 'NaN'::DOUBLE) AS grade
FROM realisations JOIN blocks USING (line)
WHERE NOT mined
ORDER BY line, realisation
