site_name: gkext
site_description: True areas, map projections and survey reductions for pandas and GeoPandas
site_dir: build/manual
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: README.md
  - Guides:
      - guides/true-areas.md
      - guides/clean-and-audit.md
      - guides/two-versions.md
      - guides/field-book.md
      - guides/gnss-to-grid.md
  - Topics:
      - conventions.md
      - parcels.md
      - files.md
      - drawings.md
      - cadastre.md
      - reports.md
      - changes.md
      - transformations.md
      - survey.md
      - projections.md
      - large-data.md
  - Reference:
      - commands.md
      - api.md
      - upgrading.md
      - methods.md
      - accuracy.md
      - speed.md
      - architecture.md
