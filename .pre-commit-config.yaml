# The tools come from .venv, so that they are the ones that .ci/run uses.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: types
        name: types and import rules
        entry: bash .ci/types
        language: system
        types: [python]
        pass_filenames: false
        stages: [pre-push]
