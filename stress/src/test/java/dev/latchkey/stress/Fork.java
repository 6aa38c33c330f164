package dev.latchkey.stress;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryType;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Runs a check in a JVM of its own, whose heap and threads no other test has touched. */
public final class Fork {
  private Fork() {}

  /** Runs {@code main}, prints its output, and fails unless it exits with zero within the limit. */
  public static void run(Class<?> main, List<String> flags, Duration limit, String... arguments)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.add("-XX:+ExitOnOutOfMemoryError");
    command.addAll(flags);
    command.add("-cp");
    command.addAll(List.of(System.getProperty("java.class.path"), main.getName()));
    command.addAll(List.of(arguments));
    Path log = Files.createTempFile("latchkey-fork", ".log");
    Process process =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      boolean ended = process.waitFor(limit.toSeconds(), TimeUnit.SECONDS);
      String output = Files.readString(log);
      assertThat(ended).withFailMessage("Still running after %s:%n%s", limit, output).isTrue();
      assertThat(process.exitValue()).withFailMessage("%s", output).isZero();
      System.out.print(output);
    } finally {
      process.destroyForcibly().waitFor();
      Files.delete(log);
    }
  }

  /** Returns the bytes of heap that survive a full collection. */
  public static long liveHeap() {
    System.gc();
    // As of the collection's end: the present usage includes whole allocation buffers.
    return ManagementFactory.getMemoryPoolMXBeans().stream()
        .filter(pool -> pool.getType() == MemoryType.HEAP)
        .mapToLong(pool -> pool.getCollectionUsage().getUsed())
        .sum();
  }
}
