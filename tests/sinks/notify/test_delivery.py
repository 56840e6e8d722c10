"""What arrives at a real SMTP server and a real HTTP server, and how often."""

import asyncio
import ipaddress
import json
import ssl

import pytest

from tests.servers.certificates import self_signed
from tests.servers.receivers import MailServer
from tests.sinks.notify.rig import AREA, WEB, alert, config_of, running
from tests.waiting import until
from twin.tools.receivers import queues, try_receivers


def receiver(folder, key, address, more=""):
    return config_of(folder, f"{WEB}[notify.a]\n{key} = '{address}'\n{more}")


async def emptied(config):
    await until(lambda: not queues(config, "a", {}).receivers["a"].waiting)


async def test_a_bad_address_holds_up_no_other_and_a_corrected_one_catches_up(tmp_path, smtp):
    url = smtp.url("to=gone@plant.example&cc=fitter@plant.example")
    async with running(receiver(tmp_path, "url", url)) as twin:
        twin.announce(*(alert(f"m{n}", "no_data") for n in range(600)))
        await until(smtp.subjects)
        twin.announce(alert())
        await until(lambda: len(smtp.subjects()) == 2)
        assert "address 1 of 2: the server answered 550" in twin.senders.sinks[0].problem
    config = receiver(tmp_path, "url", url.replace("gone", "boss"))
    async with running(config):
        await emptied(config)
    flood, overload = "[twin] 600 axes send no data", "[twin] x has overload"
    assert (smtp.subjects(), smtp.subjects("boss")) == ([flood, overload], [overload, flood])
    html = smtp.mails_to("fitter")[1].get_body(["html"]).get_content()
    assert "Hall &quot;2&quot; &lt;b&gt;{axis}" in html
    assert 'href="http://twin.example:8080/#axis=x"' in html


async def test_an_address_at_which_the_server_hangs_holds_up_no_other(tmp_path, smtp, monkeypatch):
    monkeypatch.setattr("twin.sinks.notify.attempts.FIRST_TIMEOUT_S", 50.0)
    monkeypatch.setattr("twin.service.senders.LAST_ANSWER_S", 0.1)
    url = smtp.url("to=stuck@plant.example,fitter@plant.example")
    async with running(receiver(tmp_path, "url", url)) as twin:
        twin.announce(alert())
        await until(smtp.subjects, 30)
        twin.announce(alert(reminders=1))
        await until(lambda: len(smtp.subjects()) == 2, 15)
    assert smtp.subjects() == ["[twin] x has overload", "[twin] Reminder: x has overload"]


async def test_a_message_that_a_filter_refuses_holds_up_no_other_alert(tmp_path, smtp):
    smtp.answer = lambda mail: (
        "554 spam" if "casino" in str(mail.get_body().get_content()) else "250"
    )
    config = receiver(tmp_path, "url", smtp.url())
    async with running(config) as twin:
        twin.announce(*(alert(name, "no_data") for name in ("a", "b", "casino", "d", "e", "f")))
        await until(lambda: queues(config, "a", {}).receivers["a"].waiting == 1)
    assert [sum(f"{name} has" in text for text in smtp.texts()) for name in "abdef"] == [1] * 5


async def test_a_slow_webhook_gets_each_event_once_also_across_a_stop(tmp_path, hook):
    hook.delay_s = lambda: 3 if len(hook.requests) == 3 else 0.02
    config = receiver(tmp_path, "webhook", hook.url())
    async with running(config) as twin:
        twin.announce(*(alert(f"m{n}") for n in range(20)))
        await until(lambda: len(hook.requests) >= 3)
    assert len(hook.requests) == 3
    async with running(config):
        await emptied(config)
    assert [event["data"]["axis"] for event in hook.taken] == [f"m{n}" for n in range(20)]


async def test_a_server_slower_than_the_time_out_gets_only_one_repeat(tmp_path, hook, monkeypatch):
    monkeypatch.setattr("twin.sinks.notify.attempts.FIRST_TIMEOUT_S", 1.0)
    hook.delay_s = lambda: 1.2
    config = receiver(tmp_path, "webhook", hook.url())
    async with running(config) as twin:
        twin.announce(alert("a"), alert("b"))
        await emptied(config)
    assert [event["data"]["axis"] for event in hook.taken] == ["a", "a", "b"]


async def test_text_stays_text_in_a_body(tmp_path, hook):
    more = "headers.X-Key = 'k'\nbody = { at = ['In {area}'], value = '{value}' }"
    async with running(receiver(tmp_path, "webhook", hook.url(), more)) as twin:
        twin.announce(alert())
        (request,) = await until(lambda: hook.requests)
    assert (request.headers["X-Key"], request.body) == ("k", {"at": [f"In {AREA}"], "value": 1.5})


@pytest.mark.parametrize(
    ("key", "status", "problem"),
    [
        ("url", 301, "answered 301"),
        ("url", 302, "answered 302"),
        ("webhook", 302, "A redirect is no delivery"),
        ("webhook", 308, "answered 308"),
        ("webhook", 303, None),
    ],
)
async def test_a_redirect_is_no_delivery_unless_it_says_so(tmp_path, hook, key, status, problem):
    hook.answer = lambda body: status if body else 200
    config = receiver(tmp_path, key, hook.url("json" if key == "url" else "http"))
    (said,) = (await try_receivers(config, "a"))["a"].values()
    assert (problem in said) if problem else said is None
    assert len(hook.requests) == 1


async def test_a_flood_fits_one_message_of_a_chat_and_a_critical_alert_goes_first(tmp_path, hook):
    """Mattermost takes 4,000 characters."""
    config = receiver(tmp_path, "url", hook.url("mmost").replace("s3cr3t", "a" * 26))
    names = [f"hall-2-machining-centre-{n}-x" for n in range(130)]
    async with running(config) as twin:
        twin.announce(*(alert(n, "no_data", title=f"Broker down: {n} is silent") for n in names))
        twin.announce(alert(area="@channel <!here> *Hall* [2](http://x) `a` _b_"))
        await emptied(config)
    overload, flood = (body["text"] for body in hook.taken)
    assert flood.startswith("[twin] Broker down: 130 axes send no data")
    assert flood.endswith("http://twin.example:8080/")
    assert "and 87 more" in flood  # 3 have a line, and 40 are named
    assert not [sign for sign in ("@", "<", "*", "](", "`", "_b") if sign in overload]
    assert "channel" in overload


async def test_a_channel_that_fails_repeats_nothing_for_the_others(tmp_path, hook):
    hook.answer = lambda body: 403 if body["topic"] == "closed" else 200
    url = f"ntfy://127.0.0.1:{hook.port}/closed/open?mode=private"
    async with running(receiver(tmp_path, "url", url)) as twin:
        twin.announce(alert())
        await until(lambda: len(hook.requests) > 4)
    assert [body["topic"] for body in hook.taken] == ["open"]


async def test_an_alert_that_comes_and_goes_is_told_five_times_and_then_its_end(
    tmp_path, hook, monkeypatch
):
    monkeypatch.setattr("twin.sinks.notify.notice_log.SHORTEST_HOLD_S", 2.0)
    config = receiver(tmp_path, "url", hook.url("json"))
    async with running(config) as twin:
        for number in range(30):
            twin.announce(alert("x", "no_data", "cleared" if number % 2 else "raised"))
            await until(lambda sent=number + 1: len(hook.taken) >= min(sent, 5))
            await asyncio.sleep(0.02)
        await emptied(config)
    assert ["Cleared" in body["title"] for body in hook.taken] == [False, True] * 3
    assert "comes and goes" in hook.taken[4]["message"]


async def test_starttls_needs_a_certificate_that_can_be_verified(tmp_path, monkeypatch):
    cert_file, key_file = self_signed(tmp_path, "mail", ipaddress.ip_address("127.0.0.1"))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(cert_file, key_file)
    with MailServer(tls_context=context, require_starttls=True) as smtp:
        config = receiver(tmp_path, "url", smtp.url(start="mailtos://"))
        assert "no verified TLS" in json.dumps(await try_receivers(config, "a"))
        monkeypatch.setenv("SSL_CERT_FILE", str(cert_file))
        assert await try_receivers(config, "a") == {"a": {"fitter@plant.example": None}}
        assert len(smtp.mails) == 1
