"""From a workbook to a country's picture and findings."""

from playwright.sync_api import expect

from tests.analysis.country.epidemic import workbook_of


def test_a_workbook_gives_the_picture_first_and_then_the_findings(visitor, service):
    visitor.open(service)
    visitor.page.get_by_role("link", name="Country", exact=True).click()
    expect(visitor.heading()).to_have_text("A country's epidemic")
    file = {"name": "hiv.xlsx", "mimeType": "application/zip", "buffer": workbook_of("Here")}
    visitor.field("Upload a file").set_input_files(file)
    assert "on_art" in {row[0] for row in visitor.rows("Series in the data")}
    visitor.button("Use this data").click()
    expect(visitor.field("Data set")).not_to_have_value("")
    visitor.field("Rate of starting treatment (%)").fill("150")
    visitor.button("Start forecast").click()

    findings = visitor.page.get_by_role("region", name="Findings")
    expect(findings).to_contain_text("The model fits well")
    job = service.http.get(f"/v1/jobs/{visitor.job_id()}").json()
    [[change]] = job["request"]["scenarios"].values()
    assert (change["parameter"], change["factor"], change["since"]) == ("art_start", 1.5, 2025)
    assert findings.get_by_role("listitem").all_text_contents() == job["result"]["summary"]
    picture = visitor.page.get_by_role("img", name="The epidemic in Here, and its forecast to 2029")
    expect(picture).to_be_visible()
    assert picture.bounding_box()["y"] < findings.bounding_box()["y"]


def test_too_few_years_are_refused_in_words(visitor, service):
    visitor.tolerate("status of 422")
    visitor.open(service, "#/country?dataset=world-1990-2024")
    visitor.field("Last year to use").fill("1993")
    visitor.button("Start forecast").click()
    expect(visitor.alert("Too few years")).to_be_visible()
