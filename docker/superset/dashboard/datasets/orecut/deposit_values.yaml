table_name: deposit_values
schema: orecut
sql: |
  SELECT
      deposit, scenario, state, stale, currency, npv, npv - npv_at_best_fixed_cutoff AS gain,
      s.as_of::text AS as_of,
      CASE WHEN state <> 'no_plan' THEN greatest(current_date - s.as_of, 0) END AS age_days,
      coalesce(s.message, '') AS message
  FROM orecut.deposit_status AS s
  LEFT JOIN orecut.plans USING (deposit, scenario)
columns:
- {column_name: deposit, type: TEXT, groupby: true, filterable: true, verbose_name: Deposit}
- {column_name: scenario, type: TEXT, groupby: true, filterable: true}
- {column_name: state, type: TEXT, groupby: true, filterable: true, verbose_name: State}
- {column_name: stale, type: BOOLEAN, groupby: true, filterable: true}
- {column_name: currency, type: TEXT, groupby: true, filterable: true, verbose_name: Currency}
- {column_name: npv, type: DOUBLE PRECISION, groupby: true, filterable: true}
- {column_name: gain, type: DOUBLE PRECISION, groupby: true, filterable: true}
- {column_name: as_of, type: TEXT, groupby: true, filterable: true, verbose_name: Plan as of}
- {column_name: age_days, type: INTEGER, groupby: true, filterable: true, verbose_name: Days old}
- {column_name: message, type: TEXT, groupby: true, filterable: true, verbose_name: Message}
metrics: []
database_uuid: 66aeb388-1797-58d2-a585-0c04849a5720
uuid: 98d32a8c-6d43-5105-90c0-c3c0e20d4c69
version: 1.0.0
