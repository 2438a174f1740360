SELECT
    CASE
        WHEN NOT wanted THEN 'filtered'
        WHEN tonnes IS NULL AND (greatest($grades) > 0 OR graded_waste) THEN 'graded_air'
        WHEN tonnes < 0 THEN 'negative'
        WHEN tonnes IS NULL OR tonnes = 0 THEN 'air'
        WHEN mined THEN 'mined'
        WHEN waste THEN 'waste'
        WHEN greatest($grades) IS NULL THEN 'unestimated'
        WHEN $grade_sum IS NULL THEN 'partly_estimated'
        ELSE 'estimated'
    END::ENUM (
        'filtered', 'graded_air', 'negative', 'air', 'mined', 'waste', 'unestimated', 'partly_estimated', 'estimated'
    ) AS state,
    count(*),
    $sums
FROM model_rows
GROUP BY state
ORDER BY state
