"""Reports, as text and in a real browser."""

import html
import os
import re
import shutil
import warnings

import bnprel as br
import pytest
from bnprel.posterior.section import Picture, Result, Section
from bnprel.posterior.summary import Table
from bnprel.report.page import Page, Part
from bnprel.report.words import percent

SCRIPT = "<script>alert(1)</script>"
NAMES = [SCRIPT, '"><img src=x onerror=alert(1)>$\\frac$ 冷却 ' + "W" * 80]
LIVES = [0.1, 0.2, 1, 2, 3, 3.5, 4]
SHORT = {"draws": 20, "warmup": 10, "chains": 2, "rng": 0}
PAIR = br.parallel(*NAMES)
MODELS = {
    "system": lambda: br.fit_system(
        br.series(br.k_of_n(2, *"abc"), *"defghi", PAIR),
        {SCRIPT: LIVES},
        types=dict.fromkeys([*"abcdefghi", NAMES[1]], SCRIPT),
    ),
    "survival": lambda: br.fit_survival(br.Lifetimes([500], failed=[0], count=[59])),
    "competing": lambda: br.fit_competing(
        LIVES, [br.WeibullMode(1, name=NAMES[0]), br.WeibullMode(3, name=NAMES[1])], **SHORT
    ),
    "hazard": lambda: br.fit_hazard(LIVES, covariates={SCRIPT: [1, 0, 1, 0, 0, 1, 0]}, **SHORT),
    "groups": lambda: br.fit_groups(failures=[9, 0], exposure=[90, 50], names=NAMES, **SHORT),
    "autopsy": lambda: br.fit_autopsy(PAIR, [br.Autopsy(t, NAMES) for t in LIVES], **SHORT),
}
# What lies outside the window, other than within a box that scrolls, and the smallest lettering.
MEASURE = """() => ({
    spill: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    hidden: [...document.querySelectorAll(".scrolls")].filter(b => b.scrollWidth > b.clientWidth + 1).length,
    letters: Math.min(...[...document.querySelectorAll("svg text")].map(
        t => parseFloat(getComputedStyle(t).fontSize) * Math.hypot(t.getScreenCTM().a, t.getScreenCTM().b))),
    crowded: [...document.querySelectorAll(".diagram .part")].filter(
        g => g.querySelector("text").getBBox().width > g.querySelector("rect").getBBox().width).length,
    ids: [...document.querySelectorAll("[id]")].map(e => e.id),
    active: document.querySelectorAll("script, img, link, iframe, a").length,
})"""  # noqa: E501


class Verdict(Result):
    def _section(self):
        table = Table("Costs", ["plan", "cost"], [[SCRIPT, "1,234"]])
        picture = Picture("A rising line", lambda ax: ax.plot([1, 2]))
        words = ["Replace at 12 hours."]
        return Section("verdict", "Replacement", words, {}, [table], [picture], doubts=["few data"])


def words_in(path):
    page = re.sub(r"<(style|svg).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def tab():
    program = shutil.which("chromium")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page, requests, problems = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "dialog", "pageerror"):
            page.on(event, lambda problem: problems.append(problem))
        yield page, requests, problems


@pytest.mark.parametrize("model", MODELS)
def test_a_report_works_offline_at_any_width_and_prints(model, tab, tmp_path):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", br.ReliabilityWarning)
        fit = MODELS[model]()
    path = tmp_path / "report.html"
    fit.report(path, at=2, unit="$h$ <i>", title=SCRIPT)
    page, requests, problems = tab
    del requests[:], problems[:]
    page.emulate_media(media="screen")
    page.goto(path.as_uri())
    assert page.title() == page.inner_text("h1") == SCRIPT
    assert "Reliability at 2 $h$ <i>" in page.inner_text(".headlines")
    assert "Age ($h$ <i>)" in page.text_content(".plot")
    assert model == "survival" or SCRIPT in page.inner_text("main")
    assert page.locator(".diagram").count() == (model in ("system", "autopsy"))
    for warning in raised:
        assert str(warning.message)[1:] in page.inner_text("main > :first-child")
    for width, medium in [(1280, "screen"), (360, "screen"), (680, "print")]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=medium)
        found = page.evaluate(MEASURE)
        assert (found["spill"], found["crowded"], found["active"]) == (0, 0, 0), width
        assert width == 360 or not found["hidden"]
        assert found["letters"] > 6.5, width
    assert len(set(found["ids"])) == len(found["ids"])
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not problems


def test_the_answer_comes_first_in_words_and_results_follow(tmp_path):
    fit = br.fit_survival([10, 20, 30, 40])
    fit.report(tmp_path / "a.html", at=[25, 5], unit="hours", level=0.9, results=[Verdict()])
    text = words_in(tmp_path / "a.html")
    passages = [
        "Warning Few data.",
        "10% of units are expected to have failed by 10 hours, the B10 life (90% limits: 0 to",
        # Clopper and Pearson's limits for 2 of 4, and for 4 of 4, which is 0.05 ** (1 / 4).
        "50.0% of units are expected to be working at 25 hours (90% limits: 9.8% to 90.2%).",
        "by 5 hours, which shows a reliability of at least 47.3% there",
        "The mean life is 25 hours",
        f"Replacement Replace at 12 hours. A rising line Costs plan cost {SCRIPT} 1,234",
        "prior none",
        "failed at 10; 20; 30; 40",
        f"bnprel {br.__version__}",
        "seed none; fitting this model draws no random numbers",
        "as for any fit made in Python",
    ]
    places = [text.index(passage) for passage in passages]
    assert places == sorted(places)
    assert "<strong>Warning:</strong> Few data." in Verdict()._repr_html_()


def test_what_the_evidence_does_not_reach_is_not_given_as_a_number(tmp_path):
    fit = MODELS["survival"]()
    fit.report(tmp_path / "a.html", at=900)
    text = words_in(tmp_path / "a.html")
    assert text.index("does not support an answer at 900") < text.index("The answer")
    assert "B10 life not reached 95% limits: 500 or more" in text
    assert "Reliability at age 900, past the evidence not known" in text
    assert "Mean life not known" in text
    fit.report(tmp_path / "b.html", at=900)
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_a_page_needs_no_fit(tmp_path):
    Page("Each site", "3 fits", [Part(Verdict()._section())]).write(tmp_path / "a.html")
    assert "3 fits Warning Few data. Replacement" in words_in(tmp_path / "a.html")


def test_a_flag_in_a_warning_is_kept_whole_and_the_rest_stays_text():
    page = Page("", "", [], ["for <a--b>, use --up-to 5"]).html()
    assert "For &lt;a--b&gt;, use <kbd>--up-to</kbd> 5." in page


@pytest.mark.parametrize(
    ("chance", "text"),
    [
        (1, "100%"),
        (1 - 1e-16, ">99.999999%"),
        (0.99996, "99.9960%"),
        (0.9962, "99.62%"),
        (0.5, "50.0%"),
        (4e-4, "0.040%"),
    ],
)
def test_only_certainty_reads_as_certainty(chance, text):
    assert percent(chance) == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": []}, "at is empty"),
        ({"at": -1}, "at is -1"),
        ({"level": 95}, "level is 95"),
        ({"unit": 3}, "unit must be text"),
        ({"results": [0.5]}, "each of results must be a decision or a check"),
    ],
)
def test_a_bad_argument_leaves_an_earlier_report_alone(options, message, tmp_path):
    (tmp_path / "a.html").write_text("earlier")
    with pytest.raises((ValueError, TypeError), match=message):
        br.fit_survival(LIVES).report(tmp_path / "a.html", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
