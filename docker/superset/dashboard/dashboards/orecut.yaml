dashboard_title: orecut portfolio
slug: orecut
published: true
position:
  DASHBOARD_VERSION_KEY: v2
  ROOT_ID:
    id: ROOT_ID
    type: ROOT
    children: [GRID_ID]
  GRID_ID:
    id: GRID_ID
    type: GRID
    children: [ROW-1, ROW-2, ROW-3]
    parents: [ROOT_ID]
  ROW-1:
    id: ROW-1
    type: ROW
    children: [CHART-portfolio_value, CHART-value_by_deposit]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-portfolio_value:
    id: CHART-portfolio_value
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-1]
    meta: {chartId: 1, uuid: 582aeeb6-ffcb-5cc9-8616-bd3f5e60d7bc, width: 5, height: 30}
  CHART-value_by_deposit:
    id: CHART-value_by_deposit
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-1]
    meta: {chartId: 2, uuid: c3931488-8139-59e5-b13f-7ca60892af55, width: 7, height: 30}
  ROW-2:
    id: ROW-2
    type: ROW
    children: [CHART-status]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-status:
    id: CHART-status
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-2]
    meta: {chartId: 3, uuid: 3ef24b86-f71e-58fe-be13-5e9144ce07d6, width: 12, height: 30}
  ROW-3:
    id: ROW-3
    type: ROW
    children: [CHART-cutoffs, CHART-feed, CHART-value_bridge]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-cutoffs:
    id: CHART-cutoffs
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-3]
    meta: {chartId: 4, uuid: 6dd1e676-96b0-5b3a-a2ef-7d869cb02c18, width: 4, height: 50}
  CHART-feed:
    id: CHART-feed
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-3]
    meta: {chartId: 5, uuid: fe59f194-d0fc-54ff-b95c-4559a0e98330, width: 4, height: 50}
  CHART-value_bridge:
    id: CHART-value_bridge
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-3]
    meta: {chartId: 6, uuid: 25b0891d-7611-5ce3-a1ed-b9385b31cb0c, width: 4, height: 50}
metadata:
  cross_filters_enabled: false
  filter_bar_orientation: HORIZONTAL
  native_filter_configuration:
  - id: NATIVE_FILTER-scenario
    name: Scenario
    type: NATIVE_FILTER
    filterType: filter_select
    targets:
    - column: {name: scenario}
      datasetUuid: 98d32a8c-6d43-5105-90c0-c3c0e20d4c69
    controlValues: {multiSelect: false, enableEmptyFilter: true, defaultToFirstItem: false}
    defaultDataMask:
      extraFormData:
        filters:
        - col: scenario
          op: IN
          val: [base]
      filterState:
        value: [base]
    cascadeParentIds: []
    scope:
      rootPath: [ROOT_ID]
      excluded: []
  - id: NATIVE_FILTER-deposit
    name: Deposit
    type: NATIVE_FILTER
    filterType: filter_select
    targets:
    - column: {name: deposit}
      datasetUuid: a68f595f-9cc0-5c57-b958-3475ccc8716a
    controlValues: {multiSelect: false, enableEmptyFilter: true, defaultToFirstItem: true}
    defaultDataMask:
      extraFormData: {}
      filterState: {}
    cascadeParentIds: []
    scope:
      rootPath: [ROOT_ID]
      excluded: [1, 2, 3]
    requiredFirst: true
uuid: 7375882f-8a69-5266-9aa2-cf01436a0b4b
version: 1.0.0
