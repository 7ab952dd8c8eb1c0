# From a clone: conda env create -f environment.yml
name: trigreg
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - charset-normalizer>=3.4
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - python-calamine>=0.4
  - scipy>=1.14
  - threadpoolctl>=3.5
  - pip
  - pip:
      - finufft>=2.3
      - --editable .
