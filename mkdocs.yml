# pip install ".[docs]" && mkdocs build --strict
site_name: hankelbit
site_description: Directions of radar targets from one-bit samples of a sparse array
use_directory_urls: false  # so that site/index.html also works from the disk

nav:
  - Home: index.md
  - Tutorials:
      - Reproduce the paper: tutorials/paper.md
      - Design and embed an array: tutorials/design.md
      - From a built receiver to right angles: tutorials/receiver.md
      - From a board to a viewer: tutorials/point-cloud.md
      - More sources than antennas: tutorials/snapshots.md
  - Directions:
      - conventions.md
      - method.md
      - accuracy.md
      - response.md
      - snapshots.md
      - design.md
      - speed.md
      - C and C++: embedding.md
  - completion.md
  - Radar:
      - radar.md
      - calibration.md
      - built-radar.md
      - explanations.md
      - image.md
      - troubleshooting.md
  - Reference:
      - Statuses, commands, limits: reference.md
      - files.md
      - api/hankelbit.md
      - api/hankel.md
      - api/spectra.md
      - api/theory.md
      - api/radar.md
      - api/io.md
  - releases.md
  - contributing.md

exclude_docs: |
  *.py
  __pycache__/
not_in_nav: |
  /source/

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the default ones come from another host
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - toc.follow
  palette:
    primary: blue grey
    accent: blue

extra_css:
  - site.css

hooks:
  - docs/mkdocs_hook.py

watch:
  - README.md
  - python

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false  # reads the source, so the core need not be compiled
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/griffe_extension.py]
            filters:
              - "!^_"
              - "^__call__$"
              # Shared between the package's own modules, and not promised to users.
              - "!^(chirp_phasors|flat_offsets|grid_shape|layout|misread|require_grid)$"
            heading_level: 3
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
