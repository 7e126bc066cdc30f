# `make site` builds this. docs/site_hooks.py adds the home page and the reference pages.
site_name: tracers-frames
site_dir: build/site
strict: true
# Links then work in files opened straight from the disk.
use_directory_urls: false
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  *.toml
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  # It would be fetched from the web. Pygments colours the code instead.
  highlightjs: false
  navigation_depth: 3
extra_css: [site.css]

nav:
  - Home: index.md
  - For scientists:
      - Tutorial: tutorial.md
      - Frames: frames.md
      - Coming from other tools: other-tools.md
      - Checking a file: crosscheck.md
      - Converting files: convert.md
      - Python: python.md
      - Your data: data.md
      - Measured fields: fields.md
      - Geometry: geometry.md
      - Field lines: field-lines.md
      - Plots: plots.md
  - For operators:
      - Operations guide: operations.md
      - Build inputs: inputs.md
      - Standards: standards.md
      - Space Telescope: telescope.md
      - Docking: docking.md
  - Reference:
      - Glossary: glossary.md
      - Accuracy and speed: accuracy.md
      - Commands: reference/commands.md
  - Python reference: [] # The hooks add the pages of docs/reference.toml here.
  - For developers:
      - Contributing: contributing.md
      - Development: development.md

markdown_extensions:
  - attr_list
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/site-source]
          options:
            extensions: [docs/site_hooks.py:FenceExamples]
            docstring_style: null
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_labels: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            members_order: source
            show_signature_annotations: true
            show_source: false
            heading_level: 3
