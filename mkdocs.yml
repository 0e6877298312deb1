site_name: mtsp-runner
site_description: A parallel experiment runner for the multiple travelling salesman problem
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            force_inspection: true  # the settings of Problem are documented from their declarations
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
extra_css: [tables.css]
hooks: [docs/navigation.py]
exclude_docs: "*.py"
