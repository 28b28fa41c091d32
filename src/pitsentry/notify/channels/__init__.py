"""The channels that carry messages. Each module is loaded only by a site that uses it."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pitsentry.config.channels import ChannelConfig
from pitsentry.notify.channels.base import Channel

_CHANNELS = {
    "email": "mail:Mail",
    "aliyun_sms": "sms:Aliyun",
    "tencent_sms": "sms:Tencent",
    "twilio": "sms:Twilio",
    "modem": "modem:Modem",
    "wecom": "robots:WeCom",
    "dingtalk": "robots:DingTalk",
    "feishu": "robots:Feishu",
    "webhook": "robots:Webhook",
}


def open_channel(config: ChannelConfig, folder: Path) -> Channel[Any]:
    channel: Channel[Any] = resolve_name(f"{__name__}.{_CHANNELS[config.type]}")(config, folder)
    return channel
