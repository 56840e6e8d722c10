"""The tables that say which servers the service talks to."""

import ipaddress
import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, SecretStr, model_validator

from twin.config.secrets import secret_of
from twin.config.section import ExistingFile, NonNegative, Section


def _url_like(example: str, *schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        if "@" in url:
            raise ValueError("the address holds a login. Give that in its own keys instead")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in schemes and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise ValueError(f'"{url}" is not an address like "{example}"')
        return url

    return AfterValidator(check)


def _topic_prefix(prefix: str) -> str:
    levels = prefix.split("/")
    if not all(levels) or not prefix.isprintable() or set(prefix) & set("+#$"):
        raise ValueError(f'{prefix!r} cannot start a topic. Write it like "plant/twin"')
    return prefix


class Login(Section):
    """A server that may ask who we are."""

    username: str | None = None
    """The user name for the login."""
    password: SecretStr | None = None
    """The password. To keep it out of this file, write "${NAME}" or use `password_file`."""
    password_file: ExistingFile | None = None
    """A file that holds the password."""

    def revealed_password(self) -> str | None:
        return secret_of("password", self.password, self.password_file)

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.revealed_password() is not None and self.username is None:
            raise ValueError("a password needs a username")
        return self


def _client_id(text: str) -> str:
    if not (0 < len(text) <= 1000 and text.isprintable()):
        raise ValueError(f'{text[:40]!r} cannot be a client id. Write it like "twin-hall-2"')
    return text


class BrokerSettings(Login):
    """An additional MQTT broker. The twin only reads signals from it."""

    url: Annotated[str, _url_like("mqtt://127.0.0.1:1883", "mqtt", "mqtts", "ws", "wss")]
    """The broker's address, such as "mqtt://127.0.0.1:1883". Use "mqtts://" for TLS (default port
    8883), and "ws://" or "wss://" for WebSockets."""
    client_id: Annotated[str, AfterValidator(_client_id)] | None = None
    """The service's MQTT client id. Default: `service.name`, a hyphen and 8 hex digits."""
    ca_file: ExistingFile | None = None
    """The certificate of the CA that signed the broker's certificate, as PEM. Default: the CAs that
    the system trusts."""
    cert_file: ExistingFile | None = None
    """The twin's client certificate, as PEM, if the broker asks for one."""
    key_file: ExistingFile | None = None
    """The private key of `cert_file`, as PEM, with no passphrase."""
    sparkplug_rebirth: bool = False
    """Whether the service may ask a Sparkplug edge node to send its birth messages again."""

    @property
    def tls(self) -> bool:
        return urlsplit(self.url).scheme in ("mqtts", "wss")

    @property
    def websocket(self) -> bool:
        return urlsplit(self.url).scheme in ("ws", "wss")

    @property
    def port(self) -> int:
        parts = urlsplit(self.url)
        return parts.port or {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}[parts.scheme]

    @model_validator(mode="after")
    def _certificates_need_tls(self) -> Self:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("give both cert_file and key_file")
        if (self.ca_file or self.cert_file) and not self.tls:
            example = "wss://host/mqtt" if self.websocket else "mqtts://host:8883"
            raise ValueError(f'certificates are used only with an address like "{example}"')
        return self


class MqttSettings(BrokerSettings):
    """The main MQTT broker. The twin reads signals from it, and publishes status and alerts to
    it."""

    prefix: Annotated[str, AfterValidator(_topic_prefix)] = "twin"
    """The first levels of every topic that the service publishes."""
    commands: bool = False
    """Whether to accept maintenance commands over MQTT. Anyone who may publish on the command topic
    can then send them."""


def broker_table(name: str | None) -> str:
    """The table of the broker that a signal names. It is also the name of its link."""
    return "mqtt" if name is None else f"brokers.{name}"


def _one_of(*names: str) -> AfterValidator:
    """Engineering tools spell one name in several ways: Aes128_Sha256, Aes128-Sha256."""

    def spelled(text: str) -> str:
        for name in names:
            if text.lower().replace("_", "").replace("-", "") == name.lower().replace("_", ""):
                return name
        raise ValueError(f'"{text}" is not one of {", ".join(names)}')

    return AfterValidator(spelled)


class OpcuaSettings(Login):
    """One OPC UA server."""

    url: Annotated[str, _url_like("opc.tcp://127.0.0.1:4840", "opc.tcp")]
    """The server's endpoint."""
    sampling_ms: NonNegative = 10
    """The sampling interval that the twin asks the server for. 0 asks for every change. The server
    may choose another interval."""
    security: Annotated[
        str, _one_of("None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")
    ] = "None"
    """The security policy: "None", "Basic256Sha256", "Aes128_Sha256_RsaOaep" or
    "Aes256_Sha256_RsaPss"."""
    security_mode: Annotated[str, _one_of("SignAndEncrypt", "Sign")] = "SignAndEncrypt"
    """The mode of the security policy: "SignAndEncrypt" or "Sign". With "Sign", others on the
    network can read the values."""
    server_cert_file: ExistingFile | None = None
    """The server's certificate, as PEM or DER. The twin refuses a server that shows another one."""
    cert_file: ExistingFile | None = None
    """The twin's client certificate, as PEM or DER. Default: the twin generates one in the state
    folder."""
    key_file: ExistingFile | None = None
    """The private key of `cert_file`, as PEM or DER."""
    allow_plain_password: bool = False
    """Whether to send the password even if the server asks for it unencrypted."""
    accept_nodes: list[str] = []
    """Nodes that the twin may use although their name or data type has changed on the server. The
    fault message gives the text to add here."""

    @model_validator(mode="after")
    def _certificates_fit_the_security(self) -> Self:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("give both cert_file and key_file, or neither to have them generated")
        if self.security == "None" and self.cert_file is not None:
            raise ValueError(
                'cert_file is used only with a policy, like security = "Basic256Sha256"'
            )
        if self.security == "None" and self.security_mode == "Sign":
            raise ValueError('security_mode needs a policy, like security = "Basic256Sha256"')
        if self.security != "None" and self.server_cert_file is None:
            raise ValueError(
                f"security needs server_cert_file. Run `twin certificate --fetch {self.url}`, "
                "and compare the fingerprint with the one that the PLC shows"
            )
        return self


class InfluxSettings(Login):
    """The InfluxDB server that receives the time series."""

    url: Annotated[str, _url_like("http://127.0.0.1:8086", "http", "https")]
    """The server's address."""
    database: str | None = None
    """The database to write to, on InfluxDB 1.x."""
    bucket: str | None = None
    """The bucket to write to, on InfluxDB 2.x and 3.x."""
    org: str | None = None
    """The organisation that owns the bucket, on 2.x."""
    token: SecretStr | None = None
    """The API token, on 2.x and 3.x. To keep it out of this file, write "${NAME}" or use
    `token_file`."""
    token_file: ExistingFile | None = None
    """A file that holds the token."""
    ca_file: ExistingFile | None = None
    """The certificate of the CA that signed the https server's certificate, as PEM. Default: the
    CAs that the system trusts."""

    def revealed_token(self) -> str | None:
        return secret_of("token", self.token, self.token_file)

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if self.revealed_token() is not None and self.username is not None:
            raise ValueError("give either a token, or username and password (InfluxDB 1.x)")
        if self.username is not None and self.bucket:
            raise ValueError("a bucket takes a token; username and password are for a database")
        if self.ca_file and urlsplit(self.url).scheme != "https":
            raise ValueError('ca_file is used only with an address like "https://host:8086"')
        return self

    @model_validator(mode="after")
    def _one_destination(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise ValueError("give either database (InfluxDB 1.x) or bucket (2.x and 3.x)")
        return self


def _listen_address(listen: str) -> str:
    try:
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.port and parts.netloc == listen and "@" not in listen:
            return listen
    except ValueError:
        pass
    raise ValueError(f'"{listen}" is not an address and a port, like "127.0.0.1:8080"')


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _public_url(url: str) -> str:
    if not re.fullmatch(r"https?://(\[[\da-fA-F:]+\]|[\w.-]+)(:\d{1,5})?(/[^\s?#]*)?", url):
        raise ValueError('write it like "http://twin.plant.example:8080", with no login, ? or #')
    return url


class WebSettings(Section):
    """The page, the HTTP API, /healthz and /metrics."""

    enabled: bool = True
    """Set it to false to turn off the page, the API, /healthz and /metrics."""
    listen: Annotated[str, AfterValidator(_listen_address)] = "127.0.0.1:8080"
    """The address and port that the web server listens on."""
    token: SecretStr | None = None
    """The access token that users and API clients must give, at least 16 characters long. Needed
    unless `listen` is a loopback address."""
    token_file: ExistingFile | None = None
    """A file that holds the token."""
    calendar_token: SecretStr | None = None
    """A second token, for `/api/plan.ics?token=...`. It opens only the calendar, whose programs
    cannot send `token`. At least 16 characters long."""
    calendar_token_file: ExistingFile | None = None
    """A file that holds the calendar's token."""
    hosts: list[str] = []
    """Other host names under which users reach the server. localhost and the server's own host name
    and addresses are always accepted."""
    public_url: Annotated[str, AfterValidator(_public_url)] | None = None
    """The address at which users open the page. Notifications link to it. Its host name is accepted
    like those in `hosts`."""

    def revealed_token(self) -> str | None:
        return secret_of("token", self.token, self.token_file)

    def revealed_calendar_token(self) -> str | None:
        return secret_of("calendar_token", self.calendar_token, self.calendar_token_file)

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        token, calendar_token = self.revealed_token(), self.revealed_calendar_token()
        way_out = "such as `openssl rand -hex 16` makes"
        for key, each in (("token", token), ("calendar_token", calendar_token)):
            if each is not None and not re.fullmatch(r"[!-~]{16,}", each):
                raise ValueError(
                    f"{key} must be 16 or more ASCII characters and no space, {way_out}"
                )
        if token is not None and token == calendar_token:
            raise ValueError("calendar_token must differ from token: a calendar's link gets around")
        if self.enabled and token is None and not _is_loopback(self.host):
            raise ValueError(
                f'listen = "{self.listen}" lets the network in. Add a token, {way_out}'
            )
        return self

    @property
    def host(self) -> str:
        return urlsplit(f"//{self.listen}").hostname or ""

    @property
    def port(self) -> int:
        return urlsplit(f"//{self.listen}").port or 0

    @property
    def url(self) -> str:
        return f"http://{self.listen}/"
