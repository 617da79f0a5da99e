"""Fields over one grid of any dimension, coupled by differences: total variation of volumes, and TGV."""
