site_name: radpn
site_dir: target/site
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight]
nav:
  - index.md
  - Using radpn:
      - tutorial.md
      - gallery.md
      - problem-file.md
      - units.md
      - materials.md
      - groups.md
      - beams.md
      - flow.md
      - results.md
      - accuracy.md
      - converge.md
      - performance.md
      - choosing.md
      - python.md
      - clusters.md
  - The method:
      - method/equations.md
      - method/auto.md
      - method/staggered.md
      - method/ordinates.md
      - method/steps.md
      - method/physics.md
      - method/verification.md
      - method/paper.md
  - Contributing:
      - contributing/architecture.md
      - contributing/benchmarks.md
