title: Plasticity and the transition to chaos
author: the plasticity-chaos contributors
copyright: "2026"
only_build_toc_files: true
# Each chapter is built from its MyST file. The generated notebooks are for readers and for nbval.
exclude_patterns: [notebooks, results, _build, "**.ipynb_checkpoints", ".pytest_cache"]

execute:
  execute_notebooks: force
  timeout: 1800
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

bibtex_bibfiles: [references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx.ext.viewcode]
  local_extensions:
    glossary_links: _extensions
    lost_plots: _extensions
    page_fixes: _extensions
    plot_files: _extensions
    private_kernels: _extensions
    two_lanes: _extensions
  config:
    autodoc_typehints: none
    bibtex_reference_style: author_year
    html_theme_options:
      navbar_persistent: [] # Otherwise the menu does not open on a phone.
    napoleon_custom_sections: [[Attributes, params_style]] # Allows "q, Q : float".
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    # "Figure" always means one of the paper's.
    numfig_format: {figure: "Plot %s"}
    # Types from other libraries cannot be linked without the network.
    nitpick_ignore_regex: [["py:class", ".*"]]
