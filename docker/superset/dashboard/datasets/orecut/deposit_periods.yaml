table_name: deposit_periods
schema: orecut
sql: |
  SELECT deposit, scenario, period, cutoff, s.break_even_cutoff, processed_tonnes, grade_unit, mass_unit
  FROM orecut.schedule AS s
  JOIN orecut.plans USING (deposit, scenario)
columns:
- {column_name: deposit, type: TEXT, groupby: true, filterable: true}
- {column_name: scenario, type: TEXT, groupby: true, filterable: true}
- {column_name: period, type: BIGINT, groupby: true, filterable: true}
- {column_name: cutoff, type: DOUBLE PRECISION, groupby: true, filterable: true}
- {column_name: break_even_cutoff, type: DOUBLE PRECISION, groupby: true, filterable: true}
- {column_name: processed_tonnes, type: DOUBLE PRECISION, groupby: true, filterable: true}
- {column_name: grade_unit, type: TEXT, groupby: true, filterable: true}
- {column_name: mass_unit, type: TEXT, groupby: true, filterable: true}
metrics: []
database_uuid: 66aeb388-1797-58d2-a585-0c04849a5720
uuid: a68f595f-9cc0-5c57-b958-3475ccc8716a
version: 1.0.0
