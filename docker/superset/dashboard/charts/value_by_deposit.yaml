slice_name: NPV by deposit
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: deposit
  groupby: [currency]
  metrics:
  - {expressionType: SQL, label: NPV, sqlExpression: sum(npv), hasCustomLabel: true}
  stack: Stack
  show_legend: true
  y_axis_format: SMART_NUMBER
  orientation: horizontal
dataset_uuid: 98d32a8c-6d43-5105-90c0-c3c0e20d4c69
uuid: c3931488-8139-59e5-b13f-7ca60892af55
version: 1.0.0
