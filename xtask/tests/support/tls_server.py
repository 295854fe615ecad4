"""TLS servers on loopback, each with one habit. Prints their ports, and ends with its input."""

import contextlib
import socket
import ssl
import sys
import threading
import time

# The habit, the certificate and the highest version. The client knows them in this order.
SERVERS = [
    ("echo", "server", ssl.TLSVersion.TLSv1_3),
    ("echo", "rsa", ssl.TLSVersion.TLSv1_2),
    ("demand", "server", ssl.TLSVersion.TLSv1_3),
    ("cut", "server", ssl.TLSVersion.TLSv1_3),
    ("echo", "ca", ssl.TLSVersion.TLSv1_3),
    ("plain", "server", ssl.TLSVersion.TLSv1_3),
    ("drip", "server", ssl.TLSVersion.TLSv1_3),
]


def talk(habit: str, context: ssl.SSLContext, peer: socket.socket) -> None:
    """Serves one connection."""
    if habit == "plain":
        peer.recv(4096)
        peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        return
    if habit == "drip":
        # A handshake record of 16 KB, which would take an hour.
        for byte in b"\x16\x03\x03\x40\x00" + bytes(0x4000):
            peer.sendall(bytes([byte]))
            time.sleep(0.25)
        return
    spare = peer.dup()
    try:
        stream = context.wrap_socket(peer, server_side=True, suppress_ragged_eofs=False)
    except ssl.SSLError:
        # A close with input unread would be a reset, which may overtake the alert.
        while spare.recv(4096):
            pass
        return
    if habit == "cut":
        stream.sendall(b"half")
        return
    while data := stream.recv(16384):
        stream.sendall(str(stream.selected_alpn_protocol()).encode() if data == b"?" else data)
    stream.unwrap()


def serve(habit: str, context: ssl.SSLContext, listener: socket.socket) -> None:
    """Serves one connection after another."""
    while True:
        with contextlib.suppress(OSError):
            talk(habit, context, listener.accept()[0])


def main() -> None:
    """Starts them all."""
    ports = []
    for habit, name, version in SERVERS:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.maximum_version = version
        context.load_cert_chain(f"{name}.pem", f"{name}.key")
        context.set_alpn_protocols(["mqtt"])
        if habit == "demand":
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations("ca.pem")
        listener = socket.create_server(("127.0.0.1", 0))
        ports.append(listener.getsockname()[1])
        threading.Thread(target=serve, args=(habit, context, listener), daemon=True).start()
    print(*ports, flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    main()
