# Deploys the monthly flow to a work pool: `prefect deploy --all`. See docs/operations.md.
# The worker needs orecut installed, and must see the two paths, which should be absolute.
name: orecut

# The flow comes from the installed package, so no code is fetched.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: monthly
    entrypoint: orecut.flows.replan:replan
    description: Plans the portfolio and publishes it. For a backfill, make a custom run with `as_of`.
    parameters:
      config: "{{ $ORECUT_CONFIG }}"
      out: "{{ $ORECUT_OUT }}"
      timezone: "{{ $ORECUT_TIMEZONE }}"
    schedules:
      - cron: 0 2 1 * *
        timezone: "{{ $ORECUT_TIMEZONE }}"
    # One run at a time, so that each value bridge starts from the month before.
    concurrency_limit: 1
    work_pool:
      name: orecut
