# `make site` builds this. docs/site_hooks.py adds the home page and the reference pages.
site_name: tracers-frames
site_dir: build/site
strict: true
# Links then work in files opened straight from the disk.
use_directory_urls: false
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  # It would be fetched from the web. Pygments colours the code instead.
  highlightjs: false
extra_css: [site.css]

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Coming from other tools: other-tools.md
  - Science:
      - Frames: frames.md
      - Checking a file: crosscheck.md
      - Converting files: convert.md
      - Your data: data.md
      - Python: python.md
      - Geometry: geometry.md
      - Measured fields: fields.md
      - Field lines: field-lines.md
  - Operations:
      - Operations guide: operations.md
      - Build inputs: inputs.md
  - Other systems:
      - Standards: standards.md
      - Space Telescope: telescope.md
      - Docking: docking.md
  - Reference:
      - Commands: reference/commands.md
      - Accuracy and speed: accuracy.md
      - Glossary: glossary.md
  - Python API: [] # The hooks list each public module here.
  - Project:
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
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            heading_level: 2
