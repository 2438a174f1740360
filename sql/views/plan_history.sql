-- One row per deposit, scenario and as-of date: the last good plan published for that date, unless it is held or
-- withdrawn. Paths are relative to the output folder: SET file_search_path = 'output' first.
CREATE OR REPLACE VIEW plan_history AS
WITH published AS (
    -- In a database: SELECT run_id, deposit, sequence AS place, state FROM run_deposits
    WITH decisions AS (
        -- Most folders have no such file.
        SELECT any_value(content::JSON) AS decided FROM read_text('decisions*.json')
    ),
    reviews AS (
        SELECT unnest(entries, recursive := true), generate_subscripts(entries, 1) AS step
        FROM (
            SELECT from_json(decided -> 'reviews', '[{"action": "TEXT", "run_id": "TEXT", "deposit": "TEXT"}]') AS entries
            FROM decisions
        )
    ),
    entries AS (
        SELECT run_id, sequence, unnest(map_keys(deposits)) AS deposit, unnest(map_values(deposits)).held AS held
        FROM read_json(
            'runs/*/manifest.json',
            columns = {run_id: 'TEXT', sequence: 'BIGINT', deposits: 'MAP(TEXT, STRUCT(held TEXT))'},
            maximum_object_size = 1000000000
        )
    )
    SELECT
        run_id, deposit,
        -- A run that was asked for again is the newest once more.
        greatest(sequence, (decided -> 'repeated' ->> run_id)::BIGINT) AS place,
        CASE
            WHEN run_id IN (
                SELECT run_id FROM reviews WHERE action <> 'approve' GROUP BY ALL HAVING arg_max(action, step) = 'withdraw'
            ) THEN 'withdrawn'
            WHEN held IS NULL OR (run_id, deposit) IN (SELECT (run_id, deposit) FROM reviews WHERE action = 'approve')
            THEN 'published'
        END AS state
    FROM entries, decisions
    -- End
),
good_plans AS (
    SELECT stored.*, place = max(place) OVER (PARTITION BY deposit, as_of) AS is_last
    FROM published
    JOIN read_parquet('runs/*/plans.parquet', union_by_name = true, hive_partitioning = false) AS stored
        USING (run_id, deposit)
    WHERE status <> 'failed' AND state = 'published'
),
schedules AS (
    SELECT
        run_id, deposit, scenario,
        (array_agg(cutoff ORDER BY period) FILTER (WHERE cutoff IS NOT NULL))[1] AS first_cutoff,
        max(period_end) AS last_day,
        sum(processed_tonnes) AS processed_tonnes
    FROM read_parquet('runs/*/schedule.parquet', union_by_name = true, hive_partitioning = false)
    GROUP BY run_id, deposit, scenario
)
SELECT
    deposit, scenario, as_of, run_id, status, method, currency, npv,
    lag(as_of) OVER earlier AS previous_as_of,
    CASE WHEN currency = lag(currency) OVER earlier THEN npv - lag(npv) OVER earlier END AS npv_change,
    npv - npv_at_break_even AS gain_over_break_even,
    total_cash_flow, schedules.first_cutoff, grade_unit, life_periods, period_unit, schedules.last_day,
    schedules.processed_tonnes, mass_unit
FROM good_plans
LEFT JOIN schedules USING (run_id, deposit, scenario)
WHERE is_last
WINDOW earlier AS (PARTITION BY deposit, scenario ORDER BY as_of);
