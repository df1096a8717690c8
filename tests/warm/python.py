"""Stands in for `python -P -m vtools ARGUMENTS`. It imports as little as it can."""

import _socket
import marshal
import os
import sys

connection = _socket.socket(_socket.AF_UNIX)
connection.connect(os.environ["WARM_SOCKET"])
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
connection.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
connection.sendall(marshal.dumps((sys.argv[4:], os.getcwd(), dict(os.environ))))
connection.shutdown(_socket.SHUT_WR)
os.closerange(0, 3)  # the command alone holds its pipes open
os._exit(int(connection.recv(8) or 1))
