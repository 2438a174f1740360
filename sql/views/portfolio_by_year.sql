-- One row per scenario, currency and calendar year, over each deposit's newest good plan.
-- Set orecut_folder first, as current_version.sql shows, if a run may be published while you read.
-- Stale plans are in the sums; the last two columns give their part.
-- Currencies are never added together. Short tons are turned into tonnes.
CREATE OR REPLACE VIEW portfolio_by_year AS
WITH years AS (
    SELECT *, CASE mass_unit WHEN 'short_ton' THEN 0.90718474 ELSE 1 END AS to_tonnes
    FROM read_parquet(coalesce(getvariable('orecut_folder'), 'current') || '/calendar_years.parquet', hive_partitioning = false)
),
statuses AS (
    SELECT deposit, scenario, stale
    FROM read_parquet(coalesce(getvariable('orecut_folder'), 'current') || '/deposit_status.parquet', hive_partitioning = false)
)
SELECT
    scenario, currency, year,
    count(*) AS deposits,
    sum(depleted_tonnes * to_tonnes) AS depleted_tonnes,
    sum(processed_tonnes * to_tonnes) AS processed_tonnes,
    sum(waste_tonnes * to_tonnes) AS waste_tonnes,
    sum(revenue) AS revenue,
    sum(cash_flow) AS cash_flow,
    count(*) FILTER (WHERE stale) AS stale_deposits,
    coalesce(sum(cash_flow) FILTER (WHERE stale), 0) AS stale_cash_flow
FROM years
LEFT JOIN statuses USING (deposit, scenario)
GROUP BY scenario, currency, year;
