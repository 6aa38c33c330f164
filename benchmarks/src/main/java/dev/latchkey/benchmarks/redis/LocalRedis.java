package dev.latchkey.benchmarks.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.benchmarks.cli.Refusal;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;

/** A redis-server of the benchmark's own, on a free loopback port, which saves nothing. */
record LocalRedis(Process process, int port) implements AutoCloseable {
  static final String HOST = InetAddress.getLoopbackAddress().getHostAddress();

  /** Another process can take a free port before the server has bound it. */
  private static final int PORTS_TO_TRY = 10;

  static LocalRedis start() {
    for (int tried = 1; ; tried++) {
      LocalRedis redis = launch();
      List<String> log = new ArrayList<>();
      if (redis.process.inputReader(UTF_8).lines().peek(log::add).anyMatch(LocalRedis::isReady)) {
        return redis;
      }
      if (tried == PORTS_TO_TRY || log.stream().noneMatch(line -> line.contains("bind: "))) {
        throw new Refusal("redis-server did not start:\n" + String.join("\n", log));
      }
    }
  }

  private static LocalRedis launch() {
    try {
      int port;
      try (var probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
        port = probe.getLocalPort();
      }
      // With a name that no file has, it loads no dump that lies in the working directory.
      String options = "--bind %s --port %s --dbfilename latchkey-none.rdb".formatted(HOST, port);
      var command = new ArrayList<>(List.of("redis-server", "--save", ""));
      command.addAll(List.of(options.split(" ", -1)));
      var redis =
          new LocalRedis(new ProcessBuilder(command).redirectErrorStream(true).start(), port);
      Runtime.getRuntime().addShutdownHook(new Thread(redis::close));
      return redis;
    } catch (IOException failure) {
      throw new Refusal(
          "cannot start redis-server. Install it (apt-get install redis-server) so that it is on the PATH.",
          failure);
    }
  }

  private static boolean isReady(String line) {
    return line.contains("Ready to accept connections");
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
