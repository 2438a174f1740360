table_name: bridge_steps
schema: orecut
sql: |
  SELECT deposit, scenario, lpad(step_number::text, 2, '0') || ' ' || replace(step, '_', ' ') AS step, npv_change
  FROM orecut.value_bridge
  WHERE abs(npv_change) > 1e-6 * abs(previous_npv)
columns:
- {column_name: deposit, type: TEXT, groupby: true, filterable: true}
- {column_name: scenario, type: TEXT, groupby: true, filterable: true}
- {column_name: step, type: TEXT, groupby: true, filterable: true}
- {column_name: npv_change, type: DOUBLE PRECISION, groupby: true, filterable: true}
metrics: []
database_uuid: 66aeb388-1797-58d2-a585-0c04849a5720
uuid: 35821574-3814-54f1-862d-ef0280933f97
version: 1.0.0
