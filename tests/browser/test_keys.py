"""The dashboard of a service that asks for keys."""

from playwright.sync_api import expect

from hivfit_store.keys import Keys
from tests.browser.visitor import world_csv
from tests.support.processes import eventually


def new_key(service, owner):
    key = Keys(service.database).create(owner)
    eventually(lambda: service.http.get("/v1/jobs").status_code == 401, "keys are asked for")
    return key


def enter(visitor, key):
    visitor.field("API key").fill(key)
    visitor.page.keyboard.press("Enter")


def test_a_key_opens_uploads_plots_and_downloads_to_its_owner_alone(visitor, keyed_service):
    ann, bob = new_key(keyed_service, "ann"), new_key(keyed_service, "bob")
    addresses = []
    visitor.page.on("request", lambda request: addresses.append(request.url))
    visitor.open(keyed_service)
    for wrong in ("hivfit_wrong", "ключ"):
        enter(visitor, wrong)
        expect(visitor.alert("unknown or revoked")).to_be_visible()
        visitor.page.reload()
    enter(visitor, ann)
    visitor.upload("anns.csv", world_csv({"World": 1}))
    visitor.button("Use this data").click()
    visitor.field("Population N0").fill("7 000 000 000")
    visitor.pick_models("erlang-m5")
    visitor.start(keyed_service)

    visitor.page.reload()
    assert visitor.await_plots() > 0
    assert b"erlang-m5" in visitor.download(visitor.button("Download report"))
    assert not any(ann in address for address in addresses)

    visitor.page.get_by_role("link", name="Jobs", exact=True).click()
    assert len(visitor.rows("Jobs")) == 2
    visitor.button("Forget key").click()
    enter(visitor, bob)
    expect(visitor.page.get_by_text("No jobs yet")).to_be_visible()
    visitor.page.get_by_role("link", name="New study").click()
    expect(visitor.field("Data set")).to_contain_text("world-1990-2008")
    expect(visitor.field("Data set")).not_to_contain_text("anns")


def test_a_key_revoked_during_a_visit_is_asked_for_again(visitor, keyed_service):
    visitor.tolerate("status of 401")
    key = new_key(keyed_service, "cat")
    visitor.open(keyed_service)
    enter(visitor, key)
    expect(visitor.heading()).to_have_text("New study")
    Keys(keyed_service.database).revoke("cat")
    header = {"Authorization": f"Bearer {key}"}
    eventually(lambda: keyed_service.http.get("/v1/jobs", headers=header).is_error, "it is refused")
    visitor.field("Data set").select_option("world-1990-2008")
    expect(visitor.alert("unknown or revoked")).to_be_visible()
    expect(visitor.field("API key")).to_be_focused()


def test_the_page_needs_no_key_and_its_policy_refuses_markup(visitor, keyed_service):
    visitor.tolerate("TrustedHTML")
    new_key(keyed_service, "dan")
    page = keyed_service.http.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    again = keyed_service.http.get("/", headers={"If-None-Match": page.headers["ETag"]})
    assert again.status_code == 304
    visitor.open(keyed_service)
    attempt = "() => { try { document.body.innerHTML = '<b>' } catch (e) { return e.name } }"
    assert visitor.page.evaluate(attempt) == "TypeError"
