# How each run is looked after. These keys never affect a result.
retries: 2 # further attempts at a run that raises, hangs or loses its worker
timeout: null # seconds without progress before a run counts as hung; null: an hour, or 2 * stop.max_seconds + 120
checkpoint_seconds: 300 # a long run saves its state this often; null never does
store_patience: 120 # seconds to keep trying when `out` gives a passing error, such as HTTP 503
debug: false # true does the first failed or diverged run again under the debugger; or give the name of a run
