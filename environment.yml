# From a clone: conda env create -f environment.yml
name: trigreg
channels:
  - conda-forge
dependencies:
  - python=3.12  # repo2docker, and so Binder, does not read a range
  - anywidget>=0.9
  - charset-normalizer>=3.4
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - matplotlib-base>=3.10.7
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10
  - psutil>=5.9.4
  - python-calamine>=0.6
  - pywavelets>=1.6
  - pyyaml>=6.0.1
  - scipy>=1.14
  - threadpoolctl>=3.5
  - pip
  - pip:
      - finufft>=2.5.1; sys_platform == 'linux' and (platform_machine == 'x86_64' or platform_machine == 'aarch64') or sys_platform == 'win32' and platform_machine == 'AMD64'
      - pyarrow>=16; sys_platform != 'win32' or platform_machine != 'ARM64'
      - --editable .
