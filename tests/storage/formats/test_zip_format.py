import zipfile
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from saddlebench.storage.formats.zip_format import unzipped, zipped


def by_zipfile(files, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(buffer := BytesIO(), "w") as archive:
        for key, content in files.items():
            member = zipfile.ZipInfo(key)
            member.create_system = 3
            archive.writestr(member, content, compression)
    return buffer.getvalue()


@given(st.dictionaries(st.from_regex(r"\w{1,9}/c\.0", fullmatch=True), st.binary() | st.just(b"PK\3\4" * 20)))
def test_a_small_zip_has_the_bytes_of_zipfile(files):
    assert zipped(files.items()) == by_zipfile(files)
    assert unzipped(by_zipfile(files)) == files


@pytest.mark.parametrize("files", [{"a": b"1", "b": bytes(2 << 20), "c": b"3"}, {str(k): b"x" for k in range(1100)}])
def test_a_large_zip_holds_every_file(files):
    archive = zipfile.ZipFile(BytesIO(zipped(iter(files.items()))))
    assert {key: archive.read(key) for key in archive.namelist()} == files


def test_whatever_is_cut_changed_or_compressed_is_left_to_zipfile():
    files = {"é/zarr.json": b"{}", "é/c.0": bytes(range(40))}
    sound = by_zipfile(files)
    assert unzipped(by_zipfile(files, zipfile.ZIP_DEFLATED)) is None
    for place in range(len(sound)):
        assert unzipped(sound[:place]) is None
        assert unzipped(sound[:place] + bytes([sound[place] ^ 0x81]) + sound[place + 1 :]) is None
