"""The released name of the report's options. They live below `planning`, which checks them before a sweep starts."""

from ..report_options import Options as Options
