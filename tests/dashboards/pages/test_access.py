"""Who can change anything. Every server here is on loopback, also those set up as if shared."""

import asyncio
from contextlib import closing
from ipaddress import ip_network

import aiohttp
import pytest
from aiohttp.test_utils import TestClient, TestServer

from dashboards.pages.server import create_app, logins
from dashboards.pages.server.access import Access
from dashboards.pages.server.logins import Logins
from processors.alerts import Rule
from processors.results import Results
from streams.stores import open_store
from tests.dashboards.pages.samples import SUBSTATION, alert
from zeroseq.cli import main

ALERT = f"/alerts/{alert().id}"
FORMS = {
    f"{ALERT}/ack": {},
    f"{ALERT}/close": {"outcome": "repaired"},
    "/silences": {"substation": SUBSTATION, "for": "4h"},
}
OWN_FORM = {"Sec-Fetch-Site": "same-origin"}
PASSWORD = "correct horse battery"
PROXIED = {"user_header": "X-User", "proxies": [ip_network("127.0.0.1")]}


@pytest.fixture
def location(tmp_path):
    with closing(open_store(str(tmp_path / "fleet.db"))) as store:
        store.write(Results(alerts=[alert()]))
    return str(tmp_path / "fleet.db")


@pytest.fixture
def visit(location):
    """Runs a scenario against a server with that access. Gives who changed something."""

    def run(scenario, http=aiohttp.HttpVersion11, **access):
        async def serve():
            server = TestServer(create_app(location, Access(**access)))
            async with TestClient(server, version=http) as client:
                await scenario(client)

        asyncio.run(serve())
        with closing(open_store(location)) as store:
            return [done.by for done in (*store.acts(), *store.silences())]

    return run


async def post(client, path, headers=OWN_FORM, **fields):
    fields = FORMS.get(path, {}) | fields
    return await client.post(path, data=fields, headers=headers, allow_redirects=False)


def posting_every_form(headers, status):
    async def scenario(client):
        port = {name: value.format(port=client.port) for name, value in dict(headers).items()}
        for path in FORMS:
            assert (await post(client, path, port, by="typed")).status == status

    return scenario


@pytest.mark.parametrize("headers", [OWN_FORM, {"Origin": "http://127.0.0.1:{port}"}])
def test_a_browser_on_this_machine_writes_under_the_name_typed(visit, headers):
    assert visit(posting_every_form(headers, 303)) == ["typed"] * 3


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Origin": "null"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site", "Origin": "http://127.0.0.1:{port}"},
        {"Sec-Fetch-Site": "same-site"},
        OWN_FORM | {"Host": "rebound.example:{port}", "Origin": "http://rebound.example:{port}"},
    ],
)
def test_a_post_from_another_site_changes_nothing(visit, headers):
    assert visit(posting_every_form(headers, 403)) == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost"},
        {"Host": "pages.example"},
        {"Origin": "https://pages.example"},
        {"X-Forwarded-For": "192.0.2.7"},
        {"Forwarded": "for=192.0.2.7"},
        {"Via": "1.1 proxy"},
    ],
)
def test_a_proxy_in_front_does_not_make_its_visitors_local(visit, headers):
    assert visit(posting_every_form(OWN_FORM | headers, 403), hosts=["pages.example"]) == []


def test_nor_does_one_that_shows_only_by_speaking_http_1_0(visit):
    assert visit(posting_every_form(OWN_FORM, 403), http=aiohttp.HttpVersion10) == []


@pytest.mark.parametrize("access", [{"local_only": False}, {"read_only": True}])
def test_shared_with_no_login_the_pages_can_be_read_and_offer_no_form(visit, access):
    async def scenario(client):
        for path in ("/", "/alerts", ALERT):
            page = await (await client.get(path, raise_for_status=True)).text()
            assert "Read-only" in page and "<form" not in page
        await posting_every_form(OWN_FORM | {"X-User": "anna"}, 403)(client)

    assert visit(scenario, **access) == []


def test_a_trusted_proxys_user_signs_whatever_name_is_typed(visit):
    headers = OWN_FORM | {"X-User": "anna", "Host": "pages.example"}
    scenario = posting_every_form(headers, 303)
    assert visit(scenario, hosts=["pages.example"], **PROXIED) == ["anna"] * 3


@pytest.mark.parametrize(
    ("headers", "access"),
    [
        (OWN_FORM, {}),
        (OWN_FORM | {"X-User": "anna"}, {"proxies": [ip_network("192.0.2.1")]}),
        (OWN_FORM | {"X-User": "anna", "Host": "rebound.example"}, {"local_only": False}),
        ({"X-User": "anna", "Sec-Fetch-Site": "cross-site"}, {}),
    ],
    ids=["no user", "not from the proxy", "an unknown name", "another site's form"],
)
def test_a_proxys_header_is_not_believed_on_its_own(visit, headers, access):
    assert visit(posting_every_form(headers, 403), **PROXIED | access) == []


def test_a_user_that_the_proxy_added_to_the_visitors_own_is_not_believed(visit):
    async def scenario(client):
        headers = [*OWN_FORM.items(), ("X-User", "ben"), ("X-User", "anna")]
        assert (await post(client, f"{ALERT}/ack", headers)).status == 403

    assert visit(scenario, **PROXIED) == []


def test_a_login_writes_until_logging_out_and_its_cookie_then_opens_nothing(visit):
    async def scenario(client):
        assert (await post(client, f"{ALERT}/ack")).status == 403
        for name, password in (("anna", "wrong"), ("nobody", "")):
            assert (await post(client, "/login", name=name, password=password)).status == 403
        (cookie,) = (await post(client, "/login", name="anna", password=PASSWORD)).cookies.values()
        assert cookie["httponly"] and cookie["samesite"] == "Lax"
        await posting_every_form({"Origin": "https://other.example"}, 403)(client)
        assert (await post(client, f"{ALERT}/ack", by="typed")).status == 303
        await post(client, "/logout")
        kept = OWN_FORM | {"Cookie": f"{cookie.key}={cookie.value}"}
        await posting_every_form(kept, 403)(client)

    assert visit(scenario, local_only=False, logins=Logins({"anna": PASSWORD})) == ["anna"]


def test_guessing_is_stopped_for_a_while_and_a_session_ends_with_the_shift(monkeypatch):
    door, clock_s = Logins({"anna": PASSWORD}), 0
    monkeypatch.setattr(logins, "monotonic", lambda: clock_s)
    for guess in range(10):
        with pytest.raises(aiohttp.web.HTTPForbidden):
            door.log_in("anna", str(guess), "here")
    with pytest.raises(aiohttp.web.HTTPTooManyRequests):
        door.log_in("anna", PASSWORD, "here")
    token = door.log_in("anna", PASSWORD, "elsewhere")
    clock_s = 301
    assert door.user(token) == door.user(door.log_in("anna", PASSWORD, "here")) == "anna"
    clock_s = 12 * 3600
    assert door.user(token) is None


@pytest.mark.parametrize("back", ["//other.example", "/\\other.example", "https://other.example"])
def test_a_form_never_leads_off_the_pages(visit, back):
    async def scenario(client):
        assert (await post(client, f"{ALERT}/ack", back=back)).headers["Location"] == ALERT

    visit(scenario)


@pytest.mark.parametrize(
    ("path", "fields", "status", "words"),
    [
        (f"{ALERT}/close", {"outcome": "fixed"}, 400, "none of repaired"),
        (f"{ALERT}/close", {"note": "x" * 5000}, 400, "at most 4000"),
        (f"{ALERT}/close", {"note": "x" * 100_000}, 413, "size"),
        (f"{ALERT}/ack", {"also": alert(rule=Rule.RISING_ARCING).id}, 404, "no such alert"),
        ("/silences", {"for": "a while"}, 400, "not a time"),
        ("/silences", {"substation": "south"}, 400, "no substation"),
        ("/silences/abc/end", {}, 400, "no silence"),
    ],
)
def test_a_wrong_form_is_answered_in_words_and_not_half_obeyed(visit, path, fields, status, words):
    async def scenario(client):
        response = await post(client, path, **fields)
        assert (response.status, words in await response.text()) == (status, True)

    assert visit(scenario) == []


@pytest.mark.parametrize("users", ["hunter2", "anna:hunter2", f"a:{PASSWORD},a:hunter2hunter2"])
def test_a_wrong_list_of_users_is_refused_without_being_shown(location, monkeypatch, capsys, users):
    monkeypatch.setenv("ZEROSEQ_PAGES_USERS", users)
    assert main(["serve", "--store", location, "--port", "0"]) == 1
    said = capsys.readouterr().err
    assert "ZEROSEQ_PAGES_USERS, entry" in said and "hunter2" not in said
