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


def test_choices_settle_one_question_after_another(api):
    content = b'Country,Year,Sex,Deaths\nMali,1990,F,"1,046"\nMali,1990,M,4\nChad,1990,F,1\n'
    fields, codes = {}, []
    for pick in (0, 0, -1):
        problem = send(api, content, **fields).json()
        codes.append((problem["status"], problem["code"]))
        fields[problem["choices"][pick]["field"]] = problem["choices"][pick]["value"]
    assert codes == [(422, f"ambiguous_{what}") for what in ("area", "number", "strata")]
    assert send(api, content, **fields).json()["series"]["deaths"]["value"] == [1050]


def test_repeated_fields(api):
    content = b"year,a,b,c\n1990,1,2,3\n"
    found = send(api, content, column=["a", "b"], rename=["a=<b>x</b>", "b==1+1"], separator=",")
    assert list(found.json()["series"]) == ["<b>x</b>", "=1+1"]


def test_a_changed_file_needs_a_new_name_only_if_it_was_given_one(api):
    changed = PLAIN + b"1992,170\n"
    assert send(api).json()["name"] != send(api, changed).json()["name"]
    assert [send(api, one, name="n").status_code for one in (PLAIN, changed)] == [201, 409]


def test_an_idempotency_key_covers_the_file_and_the_fields(api):
    key = {"Idempotency-Key": "once"}
    first = send(api, headers=key)
    assert (first.status_code, send(api, headers=key).json()) == (201, first.json())
    for other in ({"content": PLAIN + b"1992,1\n"}, {"name": "other"}, {"route": "preview"}):
        assert send(api, headers=key, **other).json()["code"] == "idempotency_key_reused"


def test_faulty_forms(api):
    assert "did you mean area?" in send(api, arae="Mali").json()["detail"]
    assert api.post("/v1/datasets/import", json={}).status_code == 415
    no_file = api.post("/v1/datasets/import", files={"area": (None, "Mali")})
    assert no_file.json()["errors"][0]["loc"] == ["body", "file"]
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    broken = api.post("/v1/datasets/import", content=b"not a form", headers=headers)
    assert (broken.status_code, broken.json()["code"]) == (422, "invalid_form")


def test_limits(open_api, settings):
    api = open_api(settings, max_upload_bytes=100, max_body_bytes=10, max_observations=2)
    assert send(api, PLAIN.ljust(100)).status_code == 201
    for size in (101, 100_000):
        refused = send(api, PLAIN.ljust(size))
        assert refused.status_code == 413
        assert "HIVFIT_MAX_UPLOAD_BYTES" in refused.json()["detail"]
    assert "HIVFIT_MAX_OBSERVATIONS" in send(api, PLAIN + b"1992,1\n").json()["detail"]


def test_months_are_added_into_years(api):
    content = "month,deaths\n" + "".join(f"2019-{month:02},10\n" for month in range(1, 13))
    body = send(api, content.encode(), per="year").json()
    assert (body["series"]["deaths"]["value"], body["dated"]) == ([120], True)
    [area] = send(api, content.encode(), route="areas", per="year").json()["areas"]
    assert (area["dataset"]["series"], area["dataset"]["dated"]) == (body["series"], True)
    assert send(api, content.encode(), per="decade").status_code == 422


def test_the_choice_to_count_rows_is_a_field_of_the_form(api):
    content = b"year,sex\n2010,M\n2010,F\n2012,F\n"
    [choice] = send(api, content).json()["choices"]
    body = send(api, content, **{choice["field"]: choice["value"]}).json()
    assert body["series"]["cases"]["value"] == [2, 0, 1]
