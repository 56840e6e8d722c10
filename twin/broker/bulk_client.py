"""A paho client that reads and acknowledges in bulk.

paho makes three system calls and a table of properties for each message, and one more call to
acknowledge it: most of the cost of a small message. This is the only use of its private names.
"""

import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from ssl import SSLSocket
from typing import TYPE_CHECKING

from paho.mqtt.client import PUBACK, PUBLISH, Client, _WebsocketWrapper
from paho.mqtt.enums import MQTTProtocolVersion

if TYPE_CHECKING:
    from paho.mqtt.client import SocketLike

READ_BYTES = 65_536
MOST_KEPT_BYTES = 9 * 2**20
"""The limit for one message. No listener takes so much, so one that was cut is rejected."""
_PUBACK = struct.Struct("!BBH")
_QOS_1, _QOS_2, _RETAIN = 2, 4, 1

Message = tuple[str, bytes, bool, int | None]
"""Topic, payload, whether it was retained, and the id to acknowledge."""


class BulkClient(Client):
    """A paho client that reads and acknowledges many messages in one system call."""

    _buffer, _at = b"", 0

    @property
    def has_unread(self) -> bool:
        return self._at < len(self._buffer)

    @property
    def has_decrypted(self) -> bool:
        """Whether TLS holds bytes that are no longer on the descriptor."""
        return isinstance(self._sock, SSLSocket | _WebsocketWrapper) and self._sock.pending() > 0

    @property
    def ran_dry(self) -> bool:
        """Whether all is read that the socket had. TLS and WebSockets give one piece a read."""
        is_short = len(self._buffer) < READ_BYTES and type(self._sock) is socket.socket
        return is_short and not self.has_unread

    def plain_messages(self) -> Iterator[Message]:
        """Yield the whole PUBLISH messages of one read. Other packets are left to paho."""
        if self._in_packet["command"]:  # it is in the middle of one
            return
        with suppress(OSError):  # paho's own read will meet it, too
            self._fill()
        buffer, version_5 = self._buffer, self.protocol == MQTTProtocolVersion.MQTTv5
        while found := _plain_message(buffer, self._at, version_5):
            self._at, message = found
            yield message

    def acknowledge(self, ids: Sequence[int]) -> None:
        """Queue the PUBACK packets for all these message ids as one write."""
        self._packet_queue(PUBACK, b"".join(_PUBACK.pack(PUBACK, 2, each) for each in ids), 0, 1)

    def send_without_delay(self) -> None:
        """Acknowledgements are tiny, and a broker with a full window waits for them."""
        sock = self._sock._socket if isinstance(self._sock, _WebsocketWrapper) else self._sock
        if isinstance(sock, socket.socket):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _create_socket(self) -> "SocketLike":
        # paho would leave the socket open when the WebSocket handshake fails.
        with ExitStack() as self._opening:
            sock = super()._create_socket()
            self._opening.pop_all()
        return sock

    def _create_socket_connection(self) -> socket.socket:
        sock: socket.socket = super()._create_socket_connection()
        return self._opening.enter_context(sock)

    def _ssl_wrap_socket(self, tcp_sock: socket.socket) -> SSLSocket:
        return self._opening.enter_context(super()._ssl_wrap_socket(tcp_sock))

    def _sock_send(self, buf: bytes | bytearray) -> int:
        # 0 stands for a WebSocket frame that went out in part, and paho would drop its packet.
        if not (sent := super()._sock_send(buf)):
            raise BlockingIOError
        return sent

    def _fill(self) -> None:
        if not self.has_unread:
            self._buffer, self._at = super()._sock_recv(READ_BYTES), 0
            self._last_bytes_received = time.monotonic()

    def _cut_huge_message(self) -> None:
        """It is read to its end and acknowledged: a reconnect would only bring it again."""
        packet, flags = self._in_packet["packet"], self._in_packet["command"]
        if len(packet) > MOST_KEPT_BYTES and flags & 0xF0 == PUBLISH:
            del packet[MOST_KEPT_BYTES:]
            # Its properties may be what was cut, so their length is set to 0.
            packet[2 + int.from_bytes(packet[:2]) + (2 if flags & (_QOS_1 | _QOS_2) else 0)] = 0

    def _sock_recv(self, bufsize: int) -> bytes:
        self._cut_huge_message()
        self._fill()
        data = self._buffer[self._at : self._at + bufsize]
        self._at += len(data)
        return data


def _plain_message(buffer: bytes, at: int, version_5: bool) -> tuple[int, Message] | None:
    r"""A PUBLISH of under 16 kB with no properties, and where it ends (MQTT 5.0, section 3.3).

    >>> _plain_message(b"\x32\x08\x00\x01x\x00\x07\x0012", 0, True)
    (10, ('x', b'12', False, 7))
    """
    try:
        flags, length = buffer[at], buffer[at + 1]
        at += 2
        if length > 127:
            if buffer[at] > 127:
                return None
            length, at = length - 128 + 128 * buffer[at], at + 1
        end = at + length
        if flags & (0xF0 | _QOS_2) != PUBLISH or end > len(buffer):
            return None
        after = at + 2 + 256 * buffer[at] + buffer[at + 1]
        topic, message_id = buffer[at + 2 : after].decode(), None
        if flags & _QOS_1:
            message_id, after = 256 * buffer[after] + buffer[after + 1], after + 2
        if not topic or (version_5 and buffer[after]) or after + version_5 > end:
            return None
    except (IndexError, UnicodeDecodeError):
        return None
    return end, (topic, buffer[after + version_5 : end], bool(flags & _RETAIN), message_id)
