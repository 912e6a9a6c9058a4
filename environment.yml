# For conda users. The packages themselves are listed once, in pyproject.toml and its lock file.
name: plasticity-chaos
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # The locked h5py has no wheel for 3.15.
  - make
  - pip
  - pip:
      - -c requirements.lock
      - -e .[plot,dask,book,test]
