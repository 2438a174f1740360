slice_name: Value bridge from the previous plan
viz_type: waterfall
params:
  viz_type: waterfall
  x_axis: step
  groupby: []
  metric: {expressionType: SQL, label: Change in NPV, sqlExpression: sum(npv_change), hasCustomLabel: true}
  show_value: true
  x_ticks_layout: "45\xB0"
  y_axis_format: SMART_NUMBER
dataset_uuid: 35821574-3814-54f1-862d-ef0280933f97
uuid: 25b0891d-7611-5ce3-a1ed-b9385b31cb0c
version: 1.0.0
