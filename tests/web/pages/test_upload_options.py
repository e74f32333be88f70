from tests.web.pages.site import text_of


def test_the_form_takes_an_encoding_and_picks_rows(site):
    form = site.pat.get("/upload?kind=curve").text
    assert 'name="encoding"' in form
    assert 'name="where"' in form
    table = "Curve,Run,term,spot\nZłoty,base,1,3%\nZłoty,up,1,4%\n".encode("cp1250")
    options = {"encoding": "cp1250", "where": "Run = base\r\n", "date": "2024-12-31"}
    page = site.pat.submit("/upload?kind=curve", 200, {"file": ("c.csv", table)}, **options)
    assert "Rows left out by “Where”: 1 of 2." in text_of(page)
    assert "Curve 'Złoty', dated 2024-12-31, when the 1-year spot rate is 3%" in text_of(page)
