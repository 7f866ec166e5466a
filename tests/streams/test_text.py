import pytest

from streams.text import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1,I母Ua,A", "gbk"),
        ("河南,19179#录波装置", "gbk"),
        ("1,Ua_1СШ-110_ТН,A", "cp1251"),
        ("терминал,Iв,3Iо", "cp1251"),
        ("СИРИУС-2-Л,Iв,Сброс сигнализации", "cp866"),
        ("Estação de Medição,°", "cp1252"),
        ("Jyväskylä Süd,Umeå", "cp1252"),
        ("time,Ua", "utf-16-le"),
        ("time,Ua", "utf-16-be"),
        ("터파크 Süd", "utf-8"),
    ],
)
def test_text_is_decoded_without_being_told_its_encoding(text, encoding):
    assert decode(text.encode(encoding)) == text
