# `make docs`. docs/website.py chooses the pages and the navigation.
site_name: Entrowatch
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/website.py]

theme:
  name: material
  font: false  # or each page would fetch its fonts from the network
  features: [content.code.copy, navigation.footer, search.highlight]

validation:
  links:
    not_found: warn
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub gives to headings, so that a link works in both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
