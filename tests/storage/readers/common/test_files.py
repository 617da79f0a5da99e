import bz2
import gzip
import io
import lzma
import pickle
import re
import zipfile

import pytest

from saddlebench.storage.readers import DataError, decode_text, read

KINDS = ["costs", "matrix", "system", "image", "samples", "lp"]
TEXT = "name: Größe\nsize: 2\n"


def zipped(content, names=("inner.txt",)):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name in names:
            writer.writestr(name, content)
    return archive.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(save, encoding, line_end):
    assert decode_text(save(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_a_code_page_is_never_guessed(save):
    path = save(("a: 1\r\n" + TEXT).encode("cp1252"))
    with pytest.raises(DataError, match="line 2: byte 0xf6 is not valid utf-8"):
        decode_text(path)
    assert decode_text(path, "cp1252") == "a: 1\n" + TEXT


def test_text_pasted_from_a_web_page_keeps_its_lines(save):
    pasted = "```yaml\nblocks:\n\u00a0 -\u00a0name:\u00a0a\u00a0b\n```\n"
    assert decode_text(save(pasted)) == "\nblocks:\n  - name: a\u00a0b\n"


def test_a_byte_order_mark_wins_over_the_option(save):
    assert decode_text(save(TEXT.encode("utf-16")), "cp1252") == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_found_from_the_content(save, pack):
    assert decode_text(save(pack(TEXT.encode("utf-16")), "no extension é")) == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_a_truncated_archive_is_named(save, refusal, pack):
    assert "truncated" in refusal("matrix", save(pack(b"1,2\n3,4\n" * 50)[:-12]))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_file_that_unpacks_to_more_than_memory_is_refused(save, refusal, free_memory, pack):
    free_memory(10**6)
    assert "unpacking" in refusal("matrix", save(pack(b"0,0\n" * 50_000)))


def test_a_bomb_is_refused_from_its_beginning(save, refusal, free_memory):
    free_memory(16 * 10**9)
    message = refusal("lp", save(gzip.compress(b" " * 10**7) * 500))
    projected = re.search(r"unpacking the file to some (\S+) GB", message)
    assert float(projected[1]) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_no_data_file(tmp_path, save, refusal, kind):
    assert "empty" in refusal(kind, save(""))
    assert "folder" in refusal(kind, tmp_path)
    assert "pickle" in refusal(kind, save(pickle.dumps([[1.0]])))
    assert "workbook" in refusal(kind, save(zipped(b"", ["[Content_Types].xml", "xl/workbook.xml"])))
    assert "several files" in refusal(kind, save(zipped(b"1", ["a.csv", "b.csv"])))
    assert "web page" in refusal(kind, save("<!DOCTYPE html>\n<html>"))
    assert refusal(kind, save(bytes(range(256))))


def test_a_missing_file_gets_the_nearest_name(tmp_path, save, refusal):
    (tmp_path / "inputs").mkdir()
    existing = save("1", "inputs/Costs.CSV")
    assert refusal("costs", tmp_path / "input" / "cots.csv") == f": no such file; did you mean {existing}?"
    assert refusal("costs", tmp_path / "inputs" / "zzz") == ": no such file"


@pytest.mark.parametrize(
    "options",
    [{"encoding": "klingon"}, {"delimiter": "ab"}, {"decimal": ";"}, {"header": "maybe"}, {"label_column": 1.5}],
)
def test_a_bad_option_is_named(save, options):
    with pytest.raises(DataError, match=f"read.{next(iter(options))}="):
        read("matrix", save("1,2\n"), **options)
