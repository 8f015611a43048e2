"""Where work runs: the host or a container, local processes or Slurm."""
