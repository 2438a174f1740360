-- Parcels: the blocks of one panel and material that agree in every key. Waste is never divided by grade.
SELECT
    phase_name, bench_depth, coalesce(material, '') AS material, mined, grade IS NOT NULL AS estimated,
    $tonnes AS tonnes, coalesce(min(grade), 0) AS lowest, coalesce(max(grade), 0) AS highest, $means
FROM (SELECT *, $phase AS phase_name, ($depth)::DOUBLE AS bench_depth, $equivalent AS grade FROM blocks $joined)
GROUP BY phase_name, bench_depth, coalesce(material, ''), mined, grade IS NOT NULL, $keys
