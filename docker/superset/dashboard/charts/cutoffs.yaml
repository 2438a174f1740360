slice_name: Cut-off by period
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: period
  x_axis_title: Period
  x_axis_title_margin: 30
  show_legend: true
  groupby: [deposit, grade_unit]
  metrics:
  - {expressionType: SQL, label: Cut-off, sqlExpression: max(cutoff), hasCustomLabel: true}
  - {expressionType: SQL, label: Break-even, sqlExpression: max(break_even_cutoff), hasCustomLabel: true}
  markerEnabled: true
  y_axis_format: .3~f
dataset_uuid: a68f595f-9cc0-5c57-b958-3475ccc8716a
uuid: 6dd1e676-96b0-5b3a-a2ef-7d869cb02c18
version: 1.0.0
