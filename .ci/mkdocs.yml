# The manual as a site. From the top folder: mkdocs serve -f .ci/mkdocs.yml
site_name: slaptorch
docs_dir: ../docs
site_dir: ../site
use_directory_urls: false # so that the pages also open from disk
exclude_docs: "*.py"
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
hooks: [linked_files.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
nav:
  - The problem: index.md
  - glossary.md
  - For analysts:
      - guide.md
      - summary.md
      - moves.md
      - tables.md
      - site.md
      - reslotting.md
      - replay.md
  - For researchers:
      - scoring.md
      - training.md
      - search.md
      - extending.md
      - comparing.md
  - Results:
      - benchmarks.md
      - ranking-results.md
      - reproducing.md
  - Reference:
      - api.md
      - reference/slaptorch.md
      - reference/ranking.md
      - reference/report.md
      - formats.md
      - operations.md
  - For contributors:
      - architecture.md
      - CONTRIBUTING.md
