package dev.latchkey.redis.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.BufferedReader;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A real redis-server, on a free loopback port. In its arguments, PORT stands for that port. */
public final class RedisServer implements AutoCloseable {
  public static final String HOST = InetAddress.getLoopbackAddress().getHostAddress();

  private static final int ATTEMPTS = 5;

  private final Path folder;
  private final List<String> arguments;
  private final Thread onExit = new Thread(this::kill);
  private volatile Process process;
  private volatile int port;

  /** Starts a server. Without the program the test is skipped, or fails under CI=true. */
  public RedisServer(Path folder, String... arguments) throws IOException {
    this.folder = folder;
    this.arguments = List.of(arguments);
    start();
    Runtime.getRuntime().addShutdownHook(onExit);
  }

  /** Returns the port, or 0 while the server is down and the port may be somebody else's. */
  public int port() {
    return port;
  }

  /** Starts the server again, on another port. */
  public void start() throws IOException {
    var log = new StringBuilder();
    // Another process may take the port first, so only the server's own word counts.
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
      int candidate = freePort();
      process = launch(candidate);
      BufferedReader output = process.inputReader(UTF_8);
      for (String line = output.readLine(); line != null; line = output.readLine()) {
        if (line.contains("Ready to accept connections")) {
          port = candidate;
          return;
        }
        log.append(line).append('\n');
      }
    }
    throw new IOException("redis-server did not start:\n" + log);
  }

  private Process launch(int candidate) throws IOException {
    List<String> command = new ArrayList<>(List.of("redis-server", "--bind", HOST, "--save", ""));
    command.addAll(List.of("--port", "PORT"));
    command.addAll(arguments);
    command.replaceAll(word -> word.equals("PORT") ? String.valueOf(candidate) : word);
    if (command.contains("--cluster-enabled")) {
      command.addAll(List.of("--cluster-port", String.valueOf(freePort())));
    }
    try {
      return new ProcessBuilder(command)
          .directory(folder.toFile())
          .redirectErrorStream(true)
          .start();
    } catch (IOException e) {
      String message = "This test needs redis-server on the PATH (apt-get install redis-server).";
      if ("true".equals(System.getenv("CI"))) {
        throw new AssertionError(message, e);
      }
      System.err.println("Skipped. " + message);
      return abort(message);
    }
  }

  private static int freePort() throws IOException {
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return socket.getLocalPort();
    }
  }

  /** Ends the server without warning. */
  public void kill() {
    port = 0;
    process.destroyForcibly().onExit().join();
  }

  @Override
  public void close() {
    kill();
    Runtime.getRuntime().removeShutdownHook(onExit);
  }
}
