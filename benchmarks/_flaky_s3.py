"""An S3 server on loopback (moto, with the bucket `bucket`) that answers HTTP 503 on request."""

import logging
import os
import threading
import time

_BUSY = b"<Error><Code>ServiceUnavailable</Code><Message>Service is unable to handle request.</Message></Error>"


class FlakyS3:
    """`refuses(method, path)` says which requests get a 503. `refused` counts them; `uploads` lists what was PUT."""

    def __init__(self):
        self.refuses = lambda method, path: False
        self.refused = 0
        self.uploads = []

    def __enter__(self):
        import s3fs
        from moto.server import DomainDispatcherApplication, create_backend_app
        from werkzeug.serving import make_server

        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._moto = DomainDispatcherApplication(create_backend_app)
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        endpoint = f"http://127.0.0.1:{self._server.server_port}"
        self.options = {"key": "dummy-key", "secret": "dummy-secret", "endpoint_url": endpoint}
        self.files = s3fs.S3FileSystem(**self.options, use_listings_cache=False)
        self.files.call_s3("create_bucket", Bucket="bucket")
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def refuse_for(self, seconds):
        end = time.monotonic() + seconds
        self.refuses = lambda method, path: time.monotonic() < end

    def _answer(self, request, respond):
        if not self.refuses(request["REQUEST_METHOD"], request["PATH_INFO"]):
            answer = self._moto(request, respond)
            if request["REQUEST_METHOD"] == "PUT":
                self.uploads.append(request["PATH_INFO"])
            return answer
        self.refused += 1
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond("503 Service Unavailable", [("Content-Type", "application/xml"), ("Content-Length", str(len(_BUSY)))])
        return [] if request["REQUEST_METHOD"] == "HEAD" else [_BUSY]
