package dev.latchkey.redis.testing;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntSupplier;

/** One instance's link to a server. Its own port stays the same while the server comes and goes. */
public final class Proxy implements AutoCloseable {
  private final ServerSocket listener;
  private final IntSupplier serverPort;
  private final List<Connection> connections = new CopyOnWriteArrayList<>();
  private volatile boolean stalled;

  private static final class Connection {
    final Socket client;
    final Socket server;
    volatile boolean dead;
    volatile boolean subscribed;

    Connection(Socket client, Socket server) {
      this.client = client;
      this.server = server;
    }
  }

  /** Forwards to a loopback port, and hangs up on callers while that is 0. */
  public Proxy(IntSupplier serverPort) throws IOException {
    this.serverPort = serverPort;
    this.listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    inBackground(this::acceptAll);
  }

  public int port() {
    return listener.getLocalPort();
  }

  /** From now on every connection, old or new, stays open and swallows what it is sent. */
  public void stall() {
    stalled = true;
    connections.forEach(connection -> connection.dead = true);
  }

  /** Stalls only the present connections that have subscribed. */
  public void stallSubscriptions() {
    connections.stream().filter(one -> one.subscribed).forEach(one -> one.dead = true);
  }

  /** Lets new connections work. The stalled ones never recover. */
  public void heal() {
    stalled = false;
  }

  private void acceptAll() {
    while (!listener.isClosed()) {
      Socket client = null;
      try {
        client = listener.accept();
        forward(client);
      } catch (IOException e) {
        closeQuietly(client);
      }
    }
  }

  private void forward(Socket client) throws IOException {
    int port = serverPort.getAsInt();
    if (port == 0) {
      throw new IOException("The server is down");
    }
    var connection = new Connection(client, new Socket(listener.getInetAddress(), port));
    connections.add(connection);
    if (stalled) {
      connection.dead = true;
    }
    inBackground(() -> pump(connection, connection.client, connection.server));
    inBackground(() -> pump(connection, connection.server, connection.client));
  }

  private static void pump(Connection connection, Socket from, Socket to) {
    byte[] buffer = new byte[8192];
    try {
      to.setTcpNoDelay(true);
      for (int count; (count = from.getInputStream().read(buffer)) >= 0; ) {
        if (new String(buffer, 0, count, ISO_8859_1).contains("\nSUBSCRIBE")) {
          connection.subscribed = true;
        }
        if (!connection.dead) {
          to.getOutputStream().write(buffer, 0, count);
        }
      }
    } catch (IOException ignored) {
      // The same as the end of the stream.
    }
    if (!connection.dead) {
      closeQuietly(to);
    }
  }

  @Override
  public void close() {
    closeQuietly(listener);
    hangUp();
  }

  /** Closes the present connections. */
  public void hangUp() {
    for (Connection connection : connections) {
      closeQuietly(connection.client);
      closeQuietly(connection.server);
    }
  }

  private static void closeQuietly(Closeable closeable) {
    try (closeable) {
      // Closes it unless it is null.
    } catch (IOException ignored) {
      // It is of no more use either way.
    }
  }

  private static void inBackground(Runnable task) {
    var thread = new Thread(task, "proxy");
    thread.setDaemon(true);
    thread.start();
  }
}
