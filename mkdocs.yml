# mkdocs build --strict writes the manual to build/site. The order of its pages is that of docs/index.md.
site_name: ECE Workbench
site_dir: build/site
use_directory_urls: false # so that it opens from a folder, without a server
theme:
  name: readthedocs
  highlightjs: false # it would come from another host
  navigation_depth: 3
not_in_nav: /index.md
extra_css: [site.css]
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  site_search.js
  __pycache__/
  entries/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
