slice_name: Plant feed by period
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: period
  x_axis_title: Period
  x_axis_title_margin: 30
  show_legend: true
  xAxisForceCategorical: true
  groupby: [deposit, mass_unit]
  metrics:
  - {expressionType: SQL, label: Feed, sqlExpression: sum(processed_tonnes), hasCustomLabel: true}
  y_axis_format: SMART_NUMBER
dataset_uuid: a68f595f-9cc0-5c57-b958-3475ccc8716a
uuid: fe59f194-d0fc-54ff-b95c-4559a0e98330
version: 1.0.0
