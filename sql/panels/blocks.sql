-- The blocks to draw: all of them, or the two sections through the deepest.
WITH placed AS (
    SELECT $phase AS phase_name, ($depth)::DOUBLE AS bench_depth, $x AS x, $y AS y, $z AS z, tonnes, $equivalent AS grade
    FROM blocks $joined
    WHERE NOT mined
),
deepest AS (SELECT x AS at_x, y AS at_y FROM placed ORDER BY z, tonnes DESC, x, y LIMIT 1)
SELECT phase_name, bench_depth, x, y, z, tonnes, coalesce(grade, 'NaN'::DOUBLE) AS grade
FROM placed, deepest
WHERE $whole OR x = at_x OR y = at_y
ORDER BY z, y, x
