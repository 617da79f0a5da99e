from .errors import StoreError as StoreError
from .studies.dataset import open_study as open_study
from .studies.stored_run import StoredRun as StoredRun
from .studies.stored_run import open_run as open_run
