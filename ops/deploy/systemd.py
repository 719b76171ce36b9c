"""A host's systemd unit."""

import re

from blockpost.topology.station import Station

WATCHDOG_S = 30

_UNIT = """\
[Unit]
Description=Blockpost: {title}, host {host}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
Type=notify
Environment=PATH=/opt/blockpost/bin:/usr/local/bin:/usr/bin
EnvironmentFile=-/etc/blockpost/{name}/options
ExecStart=/usr/bin/env blockpost run /etc/blockpost/{name}/station.toml --host {host} \\
    --state %S/blockpost/{name} $OPTIONS
ExecReload=/usr/bin/env blockpost reload --state %S/blockpost/{name}
Restart=always
RestartSec=1
WatchdogSec={watchdog_s}
KillMode=mixed
LimitNOFILE=16384

User=blockpost
{groups}StateDirectory=blockpost/{name}
StateDirectoryMode=0700
UMask=0077
CapabilityBoundingSet=
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
ProtectProc=invisible
ProtectClock=yes
ProtectHostname=yes
ProtectControlGroups=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
PrivateTmp=yes
RemoveIPC=yes
DevicePolicy=closed
DeviceAllow=char-gpiochip rw
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
LockPersonality=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
"""

_INSTALL = """\
#!/bin/sh
# Installs this bundle and starts it. Run again with a new bundle, it restarts only what has changed.
set -eu
cd "$(dirname "$0")"
systemd-sysusers --inline 'u blockpost - "Blockpost"'
install -d /etc/blockpost/{name}
install -m 0644 {public} /etc/blockpost/{name}/
install -m 0600 -o blockpost keys.json /etc/blockpost/{name}/
install -m 0644 {unit} /etc/systemd/system/
systemctl daemon-reload
systemctl enable {unit}
systemctl reload-or-restart {unit}
"""


def instance_name(station: Station, host: str) -> str:
    """Plain enough for a path, whatever the station is called."""
    slug = re.sub(r"[^a-z0-9]+", "-", station.plan.name.lower())[:32].strip("-")
    return f"{slug or 'station'}-{host}"


def unit_name(station: Station, host: str) -> str:
    return f"blockpost-{instance_name(station, host)}.service"


def unit(station: Station, host: str) -> str:
    plan = station.plan
    here = (plan.objects.get(name) for name in plan.placement.actors_in(host))
    has_pins = any(item and item.driver.startswith("gpio:") for item in here)
    return _UNIT.format(
        title=plan.name.replace("%", "%%"),  # systemd would expand a specifier.
        host=host,
        name=instance_name(station, host),
        watchdog_s=WATCHDOG_S,
        groups="SupplementaryGroups=gpio\n" if has_pins else "",
    )


def install_script(station: Station, host: str, public_files: list[str]) -> str:
    name = instance_name(station, host)
    return _INSTALL.format(name=name, unit=unit_name(station, host), public=" ".join(public_files))
