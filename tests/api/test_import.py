"""Files over HTTP."""

PLAIN = b"year,deaths\n1990,120\n1991,150\n"


def send(api, content=PLAIN, route="import", filename="mine.csv", headers=None, **fields):
    files = {"file": (filename, content)}
    return api.post(f"/v1/datasets/{route}", files=files, data=fields, headers=headers)


def test_an_import_is_stored_and_can_be_repeated(api):
    first = send(api)
    assert first.status_code == 201, first.text
    body = first.json()
    assert body["series"]["deaths"]["value"] == [120, 150]
    assert send(api).json() == body
    assert body.pop("reading")["layout"] == "long"
    assert api.get(first.headers["Location"]).json() == body


def test_a_preview_stores_nothing(api):
    before = api.get("/v1/datasets").json()
    preview = send(api, route="preview", area="", column="")
    assert preview.status_code == 200, preview.text
    assert api.get("/v1/datasets").json() == before
    stored = send(api).json()
    del stored["id"]
    assert preview.json() == stored
