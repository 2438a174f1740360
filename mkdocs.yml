site_name: orecut
site_description: Strategic mine planning, every month
use_directory_urls: false
strict: true
hooks:
  - docs/hooks.py
exclude_docs: "*.py"
theme:
  name: material
  font: false  # nothing is loaded from another site
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.superfences
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options: { docstring_style: numpy, show_root_heading: true, show_source: false }
nav:
  - index.md
  - Start: [tutorial.md, tutorial_strategic.md, glossary.md]
  - Inputs: [inputs.md, sources.md, checks.md, configuration.md]
  - Planning: [strategic.md, strategic_model.md, methods.md, blocks.md, finance.md, analyses.md]
  - Results: [report.md, outputs.md, audit.md, validation.md]
  - Service: [operations.md, publishing.md, dashboards.md]
  - Reference: [api.md, performance.md, upgrading.md, architecture.md]
