package dev.latchkey.redis.testing;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assumptions.abort;

import io.lettuce.core.RedisURI;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * A real redis-server, on a free loopback port. In its arguments, PORT stands for that port. With
 * {@code --sentinel}, it reads {@code sentinel.conf} in its folder.
 */
public final class RedisServer implements AutoCloseable {
  public static final String HOST = InetAddress.getLoopbackAddress().getHostAddress();

  private static final int ATTEMPTS = 5;
  private static final String END = "end-of-reply";

  private final Path folder;
  private final List<String> arguments;
  private final Thread onExit = new Thread(this::kill);
  private volatile Process process;
  private volatile int port;
  private volatile boolean frozen;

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
        if (line.contains("Ready to accept connections") || line.contains("+monitor")) {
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
    if (command.contains("--sentinel")) {
      command.removeAll(List.of("--save", ""));
      command.add(1, folder.resolve("sentinel.conf").toString());
    }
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

  /** Starts a server in a new folder under the given one, ready to be replicated at once. */
  public static RedisServer under(Path parent, String... arguments) throws IOException {
    List<String> all = new ArrayList<>(List.of("--repl-diskless-sync-delay", "0"));
    all.addAll(List.of(arguments));
    return new RedisServer(Files.createTempDirectory(parent, "redis"), all.toArray(String[]::new));
  }

  /** Starts a replica of this server, and waits until it has caught up. */
  public RedisServer newReplica() throws IOException {
    return newReplica(folder);
  }

  /** As {@link #newReplica()}, in a new folder under the given one. */
  public RedisServer newReplica(Path parent) throws IOException {
    RedisServer replica = under(parent, "--replicaof", HOST, String.valueOf(port));
    eventually("it is in sync", () -> replica.ask("INFO replication").contains("link_status:up"));
    return replica;
  }

  public RedisURI uri() {
    return RedisURI.create(HOST, port);
  }

  /** Sends one inline command on a connection of its own, and returns the raw reply. */
  public String ask(String command) {
    try (var socket = new Socket(HOST, port)) {
      socket.setSoTimeout(45_000);
      socket.getOutputStream().write((command + "\r\nPING " + END + "\r\n").getBytes(UTF_8));
      var in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
      return in.lines().takeWhile(line -> !line.equals(END)).collect(Collectors.joining("\n"));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns how often the command has run, in scripts too. */
  public long calls(String command) {
    Matcher count =
        Pattern.compile("cmdstat_" + command + ":calls=(\\d+)").matcher(ask("INFO commandstats"));
    return count.find() ? Long.parseLong(count.group(1)) : 0;
  }

  /** Returns how many clients listen to the default namespace here. */
  public int subscribers() {
    String count = ask("PUBSUB NUMSUB latchkey:default").lines().toList().get(3);
    return Integer.parseInt(count.substring(1));
  }

  /** Stops the process. Its port still accepts connections, and nothing answers on them. */
  public void freeze() {
    frozen = true;
    signal("STOP");
  }

  public void thaw() {
    if (frozen) {
      frozen = false;
      signal("CONT");
    }
  }

  private void signal(String name) {
    try {
      new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start().onExit().join();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Ends the server without warning. */
  public void kill() {
    port = 0;
    frozen = false;
    if (process.isAlive()) { // Or onExit would wait for whichever process has its id by now.
      process.destroyForcibly().onExit().join();
    }
  }

  @Override
  public void close() {
    kill();
    Runtime.getRuntime().removeShutdownHook(onExit);
  }
}
