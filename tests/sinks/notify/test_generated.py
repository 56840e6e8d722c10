"""Random alerts, to servers that are slow, limit their rate, refuse and go down, with kills.

python -m tests.sinks.notify.test_generated FIRST COUNT tries many seeds.
"""

import asyncio
import multiprocessing
import random
import re
import sys
import tempfile
import time
from collections import defaultdict
from itertools import groupby, pairwise
from pathlib import Path

import pytest

from tests.servers.receivers import HookServer, MailServer
from tests.sinks.notify import rig
from tests.waiting import wait_until
from twin.config.load import load_config
from twin.store.store import Store
from twin.tools.receivers import queues

RULES = {
    "overload": "were overloaded",
    "no_data": "send no data",
    "oil_low": "are low on lubricant",
}
STEPS = 40


def script(seed):
    """Steps of changes: (number, axis, rule, state). Some are floods, and a few alerts flap."""
    chance, standing, steps, number = random.Random(seed), set(), [], 0
    for _ in range(STEPS):
        rule, step = chance.choice(list(RULES)), []
        among, count = chance.choice([(2, 1), (2, 1), (2, 2), (30, 1), (30, 3), (30, 25)])
        for axis in (f"m{n}" for n in chance.sample(range(among), count)):
            state = "raised"
            if (axis, rule) in standing:
                state = chance.choice(["cleared"] * 4 + ["raised", "acknowledged"])
            (standing.discard if state == "cleared" else standing.add)((axis, rule))
            step.append((number := number + 1, axis, rule, state))
        steps.append(step)
    return steps


def play(path, seed):
    """As the service does, it stores how far it is in the commit that has the alerts."""

    async def run():
        async with rig.running(load_config(path)) as twin:
            for done, step in list(enumerate(script(seed), 1))[twin.store.meta("done") or 0 :]:
                await asyncio.sleep(random.choice([0, 0.02, 0.1, 0.5]))
                alerts = [rig.alert(a, r, s, title=f"{a} {r} n{n}") for n, a, r, s in step]
                twin.announce(*alerts, meta={"done": done})
            await asyncio.Future()

    rig.hurry(setattr)
    asyncio.run(run())


def limited(per_s, taken, refused):
    """A server's answer that allows so many messages a second."""
    times_s = []

    def answer(_):
        if sum(time.monotonic() - each < 1 for each in times_s[-per_s:]) >= per_s:
            return refused
        times_s.append(time.monotonic())
        return taken

    return answer


def heard_in(text):
    """What a message says: (axis, rule, is cleared, the number of the change or None)."""
    for paragraph in re.split(r"http://twin\S+", text):
        if not (paragraph := paragraph.strip()):
            continue
        head = re.match(r"(Cleared: )?(?:\d+ axes (.*)|m\d+ (\w+) n)", paragraph)
        rule = head[3] or next(rule for rule, words in RULES.items() if head[2].startswith(words))
        for axis, number in re.findall(r"\b(m\d+)(?: \w+ n(\d+))?", paragraph):
            yield axis, rule, bool(head[1]), int(number) if number else None


def check_people(texts, changes, cut_off):
    heard, repeats = defaultdict(list), 0
    for text in texts:
        news = list(heard_in(text))
        repeats += any(n and (gone, n) in heard[axis, rule] for axis, rule, gone, n in news)
        for axis, rule, is_cleared, number in news:
            heard[axis, rule].append((is_cleared, number))
    assert repeats <= cut_off
    last = {(axis, rule): state == "cleared" for _, axis, rule, state in changes}
    assert {alert: told[-1][0] for alert, told in heard.items()} == last
    for alert, told in heard.items():
        numbers = [number for _, number in told if number]
        assert all(earlier <= later for earlier, later in pairwise(numbers)), alert


def check(seed, folder):
    chance, changes = random.Random(seed), [change for step in script(seed) for change in step]
    with MailServer() as smtp, HookServer() as chat, HookServer() as cmms:
        smtp.answer, chat.answer = (
            limited(chance.randint(2, 6), "250", "451 later"),
            limited(2, 200, 429),
        )
        cmms.answer = limited(chance.randint(40, 200), 200, 429)
        smtp.delay_s = chat.delay_s = lambda: random.choice([0, 0, 0.1, 0.7])
        cmms.delay_s = lambda: 0.5 * (random.random() < 0.02)
        url = smtp.url("to=gone@plant.example,fitter@plant.example&cc=boss@plant.example")
        text = f"[notify]\nmail.url = '{url}'\nchat.url = '{chat.url('json')}'\n"
        config = rig.config_of(folder, f"{rig.WEB}{text}cmms.webhook = '{cmms.url()}'")
        kills, outages = chance.randint(2, 4), 0
        with Store(config.service.state_dir) as store:
            for life in range(kills + 1):
                process = multiprocessing.get_context("forkserver").Process(
                    target=play, args=(config.path, seed)
                )
                before = store.meta("done")
                process.start()
                try:
                    wait_until(
                        lambda before=before: (store.meta("done") or 0) > (before or 0) % STEPS
                    )
                    time.sleep(chance.uniform(0.2, 1.5))
                    if chance.random() < 0.7:
                        server, outages = chance.choice([smtp, chat, cmms]), outages + 1
                        server.stop()
                        time.sleep(chance.uniform(0.1, 1))
                        server.start()
                    if life == kills:
                        wait_until(lambda: store.meta("done") == STEPS and is_drained(config), 100)
                finally:
                    process.kill()
                    process.join()
    numbers = [int(event["data"]["title"].rpartition(" n")[2]) for event in cmms.taken]
    assert [number for number, _ in groupby(numbers)] == [change[0] for change in changes]
    assert len(numbers) <= len(changes) + kills
    check_people([body["message"] for body in chat.taken], changes, kills)
    for name in ("fitter", "boss"):  # a mail server that stops may not answer for its last mail
        check_people(smtp.texts(name), changes, kills + outages)


def is_drained(config):
    """Only the address that does not exist may lack anything."""
    found = queues(config, None, {}).receivers.values()
    return {each.recipient for queue in found for each in queue.messages} <= {"address 1 of 3"}


@pytest.mark.parametrize("seed", range(2))
def test_each_good_recipient_learns_of_every_alert_once_and_in_order(tmp_path, seed):
    check(seed, tmp_path)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    for seed in range(first, first + count):
        print(seed, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            check(seed, Path(folder))
