# conda env create -f environment.yml
# The dependencies are those in pyproject.toml. Inside this environment, `make VENV=$CONDA_PREFIX ...` uses it.
name: bisper
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - make
  - pip
  - pip:
      - --editable .[dev]
