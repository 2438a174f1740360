slice_name: Portfolio value
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [currency]
  metrics:
  - {expressionType: SQL, label: NPV, sqlExpression: sum(npv), hasCustomLabel: true}
  - {expressionType: SQL, label: Gain over fixed cut-offs, sqlExpression: sum(gain), hasCustomLabel: true}
  - {expressionType: SQL, label: Stale, sqlExpression: count(*) FILTER (WHERE stale), hasCustomLabel: true}
  - {expressionType: SQL, label: Held, sqlExpression: count(*) FILTER (WHERE state = 'held'), hasCustomLabel: true}
  column_config:
    NPV: {d3NumberFormat: SMART_NUMBER}
    Gain over fixed cut-offs: {d3NumberFormat: SMART_NUMBER}
  show_cell_bars: false
  allow_render_html: false
dataset_uuid: 98d32a8c-6d43-5105-90c0-c3c0e20d4c69
uuid: 582aeeb6-ffcb-5cc9-8616-bd3f5e60d7bc
version: 1.0.0
