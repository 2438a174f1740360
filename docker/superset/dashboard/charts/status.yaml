slice_name: Staleness and holds
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [deposit, state, as_of, age_days, message]
  column_config:
    as_of: {columnWidth: 100}
    age_days: {columnWidth: 90}
  order_by_cols: ['["stale", false]', '["deposit", true]']
  show_cell_bars: false
  allow_render_html: false
dataset_uuid: 98d32a8c-6d43-5105-90c0-c3c0e20d4c69
uuid: 3ef24b86-f71e-58fe-be13-5e9144ce07d6
version: 1.0.0
