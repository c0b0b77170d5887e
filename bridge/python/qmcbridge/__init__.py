"""Python access to the readers, workflows and kernels of qmcbridge."""
