site_name: mktdsl
site_description: A modelling language for electricity market clearing
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.indexes, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

hooks: [docs/site/hooks.py]
watch: [stdlib]
# MkDocs leaves a folder named templates out unless told otherwise.
exclude_docs: |
  !/templates/
  /site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}

extra_css: [https://cdnjs.cloudflare.com/ajax/libs/KaTeX/0.16.9/katex.min.css]
extra_javascript: [https://cdnjs.cloudflare.com/ajax/libs/KaTeX/0.16.9/katex.min.js, site/math.js]

# A folder stands for all of its pages. A page that is not listed goes under "More".
nav:
  - index.md
  - Start:
      - tutorial.md
      - from-gams-and-pypsa.md
  - Writing models:
      - language.md
      - data-files.md
      - extending.md
      - editor.md
  - Markets:
      - flow-based.md
      - nodal.md
      - capacity-calculation.md
      - losses.md
      - fit.md
      - orders.md
      - analysis.md
      - studies.md
  - Templates: templates/
  - Running:
      - command.md
      - results.md
      - report.md
      - compare.md
      - explain.md
      - python.md
      - scale.md
  - Other tools:
      - import-grids.md
      - exchange.md
  - Background:
      - solver.md
      - performance.md
      - limits.md
      - architecture.md
  - Messages: messages/
