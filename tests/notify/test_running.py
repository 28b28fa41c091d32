"""`pitsentry run`, with a real broker and a real mail server."""

from datetime import UTC, datetime

from tests.support.broker import Broker
from tests.support.mail import CONTACT
from tests.support.running import RunProcess
from tests.support.sites import point, write_site


def test_a_published_reading_is_mailed_though_the_mail_server_was_down_at_start(tmp_path, server):
    server.stop()
    with Broker(tmp_path / "broker") as broker:
        folder = write_site(tmp_path / "site", point("ZQS-1"), broker.source(), server.channel(), CONTACT)
        with RunProcess(folder):
            broker.publish({"time": datetime.now(UTC).isoformat(), "readings": {"ZQS-1": 17.0}})
            server.start()
            server.wait_for(1)
        with RunProcess(folder):
            broker.publish({"time": datetime.now(UTC).isoformat(), "readings": {"ZQS-1": 21.0}})
            server.wait_for(2)
    assert [mail.subject[:18] for mail in server.mails] == ["[报警] 示例基坑 A段 ZQS-1", "[险情] 示例基坑 A段 ZQS-1"]
