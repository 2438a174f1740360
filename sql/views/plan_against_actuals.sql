-- One row per deposit, measure and span from one plan's as-of date to the next's: what the first of those
-- plans expected in the span, against the actuals dated within it. Create plan_history first.
CREATE OR REPLACE VIEW plan_against_actuals AS
WITH spans AS (
    SELECT
        deposit, run_id, mass_unit, as_of AS from_date,
        lead(as_of) OVER (PARTITION BY deposit ORDER BY as_of) AS to_date,
        CASE period_unit WHEN 'year' THEN 12 WHEN 'quarter' THEN 3 ELSE 1 END AS months_in_period
    FROM plan_history
    WHERE scenario = 'base'
),
periods AS (
    -- A period is shared by months, as in planning: every month is a twelfth of a year.
    SELECT
        run_id, deposit, scenario, period, depleted_tonnes, dilution_tonnes, development_tonnes, processed_tonnes,
        CASE
            WHEN to_date > period_end THEN 1
            ELSE least((months + (to_date - whole)::FLOAT8 / (next - whole)) / (duration * months_in_period), 1)
        END AS share
    FROM read_parquet('runs/*/schedule.parquet', union_by_name = true, hive_partitioning = false) AS stored
    JOIN spans USING (run_id, deposit),
    LATERAL (
        SELECT (
            12 * (extract(year FROM to_date) - extract(year FROM period_start))
            + extract(month FROM to_date) - extract(month FROM period_start)
        )::INTEGER AS apart
    ) AS calendar,
    LATERAL (SELECT apart - (period_start + apart * INTERVAL '1 month' > to_date)::INTEGER AS months) AS completed,
    LATERAL (
        SELECT
            (period_start + months * INTERVAL '1 month')::DATE AS whole,
            (period_start + (months + 1) * INTERVAL '1 month')::DATE AS next
    ) AS last_month
    WHERE scenario = 'base' AND period_start < to_date
),
planned AS (
    SELECT run_id, deposit, measure, NULL AS product, sum(share * amount) AS planned
    FROM periods, LATERAL (
        VALUES ('depleted_tonnes', depleted_tonnes), ('dilution_tonnes', dilution_tonnes),
            ('development_tonnes', development_tonnes), ('processed_tonnes', processed_tonnes)
    ) AS measures (measure, amount)
    GROUP BY run_id, deposit, measure
    UNION ALL
    SELECT run_id, deposit, 'quantity', product, sum(share * quantity)
    FROM periods
    JOIN read_parquet('runs/*/production.parquet', union_by_name = true, hive_partitioning = false) AS stored
        USING (run_id, deposit, scenario, period)
    GROUP BY run_id, deposit, product
),
newest AS (
    -- Each deposit's newest plan holds all its actuals, with any restatement.
    SELECT run_id, deposit FROM spans WHERE to_date IS NULL
),
reported AS (
    SELECT deposit, date, measure, NULL AS product, amount
    FROM read_parquet('runs/*/actuals.parquet', union_by_name = true, hive_partitioning = false) AS stored
    JOIN newest USING (run_id, deposit),
    LATERAL (
        VALUES ('depleted_tonnes', depleted_tonnes), ('dilution_tonnes', dilution_tonnes),
            ('development_tonnes', development_tonnes), ('processed_tonnes', processed_tonnes)
    ) AS measures (measure, amount)
    WHERE scenario = 'base' AND amount IS NOT NULL
    UNION ALL
    SELECT deposit, date, 'quantity', product, quantity
    FROM read_parquet('runs/*/actual_production.parquet', union_by_name = true, hive_partitioning = false) AS stored
    JOIN newest USING (run_id, deposit)
    WHERE scenario = 'base'
),
actual AS (
    SELECT
        spans.deposit, run_id, from_date, to_date, mass_unit, measure, product,
        sum(amount) AS actual, max(date) AS last_reported
    FROM spans
    JOIN reported ON reported.deposit = spans.deposit AND date >= from_date AND date < to_date
    GROUP BY spans.deposit, run_id, from_date, to_date, mass_unit, measure, product
),
sale_units AS (
    SELECT DISTINCT run_id, deposit, product, sale_unit
    FROM read_parquet('runs/*/production.parquet', union_by_name = true, hive_partitioning = false)
    WHERE scenario = 'base'
)
SELECT
    actual.deposit, from_date, to_date, actual.run_id, actual.measure, actual.product,
    CASE WHEN actual.product IS NULL THEN mass_unit ELSE sale_unit END AS unit,
    coalesce(planned.planned, 0) AS planned,
    actual.actual,
    actual.actual - coalesce(planned.planned, 0) AS variance,
    actual.actual / nullif(planned.planned, 0) - 1 AS variance_share,
    last_reported
FROM actual
LEFT JOIN sale_units USING (run_id, deposit, product)
LEFT JOIN planned
    ON (planned.run_id, planned.deposit, planned.measure) = (actual.run_id, actual.deposit, actual.measure)
    AND planned.product IS NOT DISTINCT FROM actual.product;
