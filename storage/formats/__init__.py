"""The files in a study's folder: run stores, study.zarr and checkpoints, and the Zarr and zip encodings they use."""
