# `make docs` builds the manual into build/site. The site loads nothing from the network.
site_name: symentropy
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
extra_css: [site/style.css]
markdown_extensions: [fenced_code, tables]
hooks: [docs/site/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/live_objects.py]
            docstring_style: null
            merge_init_into_class: true
            members_order: alphabetical
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

nav:
  - Contents: index.md
  - First steps: readme.md
  - Derive and prove:
      - derive.md
      - proofs.md
      - kernels.md
      - claims.md
      - errata.md
      - formulas.md
  - Get numbers and reference values:
      - quantities.md
      - gallery.md
      - models.md
      - laws.md
      - choosing.md
      - reference.md
      - embedding.md
  - Check a code or an experiment:
      - grading.md
      - checking.md
      - files.md
  - Look up:
      - interface.md
      - Commands: commands.md
      - api/models.md
      - api/laws.md
      - api/functions.md
      - api/symbolic.md
      - api/proof.md
      - api/codegen.md
      - accuracy.md
  - Change the package:
      - architecture.md
      - methods.md
      - dependencies.md
