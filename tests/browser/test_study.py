"""From a file or a stored data set to the ARE table."""

import csv
import json

import pytest
from playwright.sync_api import expect

from tests.browser.visitor import world_csv

WORLD = "#/?dataset=world-1990-2008"


def test_from_upload_to_are_table_without_a_console_error(visitor, service):
    visitor.open(service)
    visitor.upload("world.csv", world_csv({"World": 1}))
    assert {row[0] for row in visitor.rows("Series in the data")[1:]} == {"prevalence", "deaths"}
    visitor.button("Use this data").click()
    visitor.field("Population N0").fill("7e9")
    expect(visitor.page.get_by_text("is 0.48% of")).to_be_visible()  # 33.4 of 7000 million
    visitor.pick_models("erlang-m1", "erlang-m5")
    job = visitor.start(service)

    result = job["result"]
    assert job["request"]["parameters"] == {"N0": 7e9}
    assert [row[0] for row in visitor.rows("Ranking")[1:]] == ["erlang-m5", "erlang-m1"]
    for name, value, *_ in visitor.rows("Estimates")[1:]:
        assert float(value) == pytest.approx(result["best"]["parameters"][name]["value"], rel=1e-3)
    header, *rows = visitor.rows("ARE")
    assert [row[0] for row in rows] == ["0%", "5%", "30%"]
    for row, level in zip(rows, result["levels"], strict=True):
        for name, are in level["are"].items():
            assert row[header.index(name)] == f"{are:.2f} {'✗✓'[level['identifiable'][name]]}"

    plots = service.http.get(f"/v1/jobs/{job['id']}/plots").json()["items"]
    assert visitor.await_plots() == len(plots)
    assert visitor.download(visitor.button(f"{plots[0]['title']} as PNG")).startswith(b"\x89PNG")
    assert b"<svg" in visitor.download(visitor.button(f"{plots[0]['title']} as SVG"))
    table = visitor.download(visitor.page.get_by_role("button", name="as CSV").first)
    assert "erlang-m5" in list(csv.reader(table.decode("utf-8-sig").splitlines()))[1]
    assert b"erlang-m5" in visitor.download(visitor.button("Download report"))
    assert json.loads(visitor.download(visitor.button("Download JSON")))["result"] == result

    visitor.page.reload()
    assert visitor.rows("ARE") == [header, *rows]


def test_an_area_is_searched_for_and_the_preview_is_what_is_stored(visitor, service):
    visitor.tolerate("status of 422")
    visitor.open(service)
    visitor.upload("areas.csv", world_csv({f"Land {n}": n / 1000 for n in range(1, 191)}))
    visitor.field("Search the choices").fill("land 100")
    visitor.page.keyboard.press("Enter")
    expect(visitor.button("Use this data")).to_be_visible()

    visitor.page.get_by_text("Reading options").click()
    expect(visitor.field("Area")).to_have_value("Land 100")
    visitor.field("Scale series").fill("prevalence=10")
    expect(visitor.button("Use this data")).to_have_count(0)
    visitor.button("Read again").click()
    visitor.field("Store it as").fill("land")
    visitor.button("Use this data").click()
    expect(visitor.field("Data set")).to_have_value("land")
    series = service.http.get("/v1/datasets/land").json()["series"]
    assert (series["prevalence"]["value"][0], series["deaths"]["value"][0]) == (7_300_000, 31_700)

    visitor.upload("next.csv", world_csv({"World": 1}))
    expect(visitor.field("Scale series")).to_have_value("")
    visitor.page.get_by_text("Columns: 2 of 2 read").click()
    visitor.page.get_by_role("checkbox", name="read as deaths").uncheck()
    visitor.button("Read these columns").click()
    expect(visitor.page.get_by_text("Columns: 1 of 2 read")).to_be_visible()
    visitor.button("Start study").click()
    expect(visitor.alert("not stored yet")).to_be_visible()


def test_the_worlds_population_is_never_assumed_for_other_data(visitor, service):
    visitor.open(service, WORLD)
    population = visitor.field("Population N0")
    expect(population).to_have_value("7000")
    visitor.upload("country.csv", world_csv({"Country A": 0.05}))
    visitor.button("Use this data").click()
    expect(population).to_be_visible()
    expect(population).to_have_value("")
    for typed, complaint in [
        ("", "Give the population"),
        ("7000", "more than this population"),
        ("23,000,000", "without commas"),
    ]:
        population.fill(typed)
        visitor.button("Start study").click()
        expect(visitor.alert(complaint)).to_be_visible()
        expect(population).to_be_focused()
    population.fill("23e12")
    expect(visitor.page.get_by_text("are both in the same unit?")).to_be_visible()


def test_every_setting_reaches_the_request(visitor, service):
    visitor.open(service, "#/?dataset=world-1990-2024")
    visitor.pick_models("erlang-m5")
    visitor.field("Fit new_infections as").select_option("")
    visitor.field("Weight of deaths").fill("4")
    visitor.field("Last year").fill("2005")
    visitor.field("Seed").fill("7")
    visitor.page.get_by_text("Other parameters and initial values").click()
    visitor.button("Add an override").click()
    visitor.field("Name").select_option(label="mu")
    visitor.field("Value").fill("0.02")
    visitor.field("Noise levels (%)").fill("2,5")
    visitor.button("Start study").click()
    expect(visitor.alert("with spaces between them")).to_be_visible()
    visitor.field("Noise levels (%)").fill("2.5, 7")
    request = visitor.start(service)["request"]
    assert request["observe"] == {"prevalence": "prevalence", "deaths": "deaths"}
    assert request["weights"] == {"deaths": 4}
    assert request["window"] == [None, 2005]
    assert request["parameters"] == {"N0": 7000, "mu": 0.02}
    assert (request["noise_levels"], request["seed"]) == ([0.025, 0.07], 7)

    visitor.page.go_back()
    expect(visitor.field("Last year")).to_have_value("2005")


def test_refusals_are_shown_in_the_services_words(visitor, service):
    visitor.tolerate("status of 422")
    visitor.open(service)
    visitor.upload("letter.csv", "Dear reader")
    expect(visitor.alert("The file could not be read")).to_be_visible()
    visitor.field("Data set").select_option("world-1990-2008")
    visitor.field("First year").fill("2050")
    visitor.button("Start study").click()
    expect(visitor.alert("no observed value in the window")).to_be_focused()


def test_names_stay_text(visitor, service):
    name, series = "<b>x</b>", "<img src=x onerror=alert(1)>"
    model = {
        "name": "<b>$x^$</b>",
        "parameters": {"r": {"value": 0.1, "estimate": True}},
        "states": {"y": 10},
        "equations": {"y": "r*y"},
    }
    markup = visitor.page.locator("main b, main img[src=x]")
    visitor.open(service)
    visitor.upload(f"{series}.csv", f"Year,{series}\n2000,10\n2001,12\n2002,15\n2003,18\n2004,23")
    assert visitor.rows("Series in the data")[1][0] == series
    visitor.field("Store it as").fill(name)
    visitor.button("Use this data").click()
    visitor.pick_models()
    visitor.page.get_by_text("Paste a model").click()
    visitor.field("Model document (JSON)").fill("{")
    visitor.button("Check and add").click()
    expect(visitor.alert("This is not JSON")).to_be_visible()
    visitor.field("Model document (JSON)").fill(json.dumps(model))
    visitor.button("Check and add").click()
    visitor.field(f"Fit {series} as").select_option("y")
    expect(markup).to_have_count(0)

    visitor.start(service)
    expect(visitor.heading()).to_have_text(f"Study of {name}")
    assert visitor.rows("Ranking")[1][0] == model["name"]
    visitor.await_plots()
    expect(markup).to_have_count(0)


def test_by_keyboard_alone(visitor, service):
    keyboard = visitor.page.keyboard
    visitor.open(service)
    visitor.tab_to(visitor.field("Upload a file"))
    with visitor.page.expect_file_chooser() as chooser:
        keyboard.press("Space")
    content = world_csv({"World": 1}).encode()
    chooser.value.set_files({"name": "typed.csv", "mimeType": "text/csv", "buffer": content})
    for control, key in [
        (visitor.button("Use this data"), "Enter"),
        (visitor.button("None"), "Enter"),
        (visitor.field("erlang-m5"), "Space"),
    ]:
        visitor.tab_to(control)
        keyboard.press(key)
        expect(visitor.field("Data set")).not_to_have_value("")
    for label, text in [("Population N0", "7e9"), ("Replicates", "20")]:
        visitor.tab_to(visitor.field(label))
        keyboard.type(text)
    keyboard.press("Enter")
    assert len(visitor.rows("ARE")) == 4
    expect(visitor.heading()).to_be_focused()
    visitor.tab_to(visitor.button("Download report"))
    with visitor.page.expect_download() as download:
        keyboard.press("Enter")
    assert download.value.suggested_filename.endswith(".html")


def test_nothing_overflows_a_narrow_screen(visitor, service):
    visitor.page.set_viewport_size({"width": 360, "height": 740})
    width = "document.documentElement.scrollWidth"
    visitor.open(service, WORLD)
    visitor.pick_models("erlang-m8")
    assert visitor.page.evaluate(width) == 360
    visitor.start(service)
    visitor.await_plots()
    assert visitor.page.evaluate(width) == 360


def test_the_nine_erlang_models_are_ticked_at_first(visitor, service):
    visitor.open(service)
    expect(visitor.page.get_by_text("9 models chosen", exact=True)).to_be_visible()
    for number in range(1, 10):
        expect(visitor.field(f"erlang-m{number}")).to_be_checked()


def test_the_verdict_comes_first_the_notes_are_folded_and_advice_can_be_followed(visitor, service):
    visitor.open(service, WORLD)
    visitor.pick_models("erlang-m1", "erlang-m5")
    visitor.field("Noise").select_option("log-normal")
    visitor.field("t0").fill("1989")
    job = visitor.start(service)
    assert (job["request"]["noise"], job["request"]["t0"]) == ("log-normal", 1989)
    expect(visitor.page.locator("p.opening")).to_have_text(job["result"]["verdict"])
    note = next(one for one in job["result"]["warnings"] if one["severity"] == "note")
    expect(visitor.page.get_by_text(note["message"])).to_be_hidden()
    visitor.page.locator("summary", has_text="note").click()
    expect(visitor.page.get_by_text(note["message"])).to_be_visible()
