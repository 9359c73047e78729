# What `npm run test:real` and the demo's --real-provider install into .tools/, with micromamba.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - moto=5.1.22
  - opentofu=1.11.5
  - terraform-provider-aws=6.25.0
