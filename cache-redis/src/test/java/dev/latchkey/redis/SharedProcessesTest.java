package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.testing.RedisServer;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Shared loads between separate JVMs, with the turn's real term. */
@Tag("slow")
@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SharedProcessesTest {
  private final List<Process> processes = new ArrayList<>();
  private RedisServer server;

  @BeforeEach
  void startServer(@TempDir Path folder) throws IOException {
    server = new RedisServer(folder);
  }

  @AfterEach
  void stopAll() {
    processes.forEach(process -> process.destroyForcibly().onExit().join());
    if (server != null) {
      server.close();
    }
  }

  @Test
  void threeInstancesOfTenCallersLoadOnceAndTheirSuccessorNotAtAll() throws IOException {
    List<Process> three = start(3);
    for (Process one : three) {
      ask(one, "call 10");
    }
    eventually("two wait for the third", () -> sum(three, "waits") == 2);

    for (Process one : three) {
      ask(one, "loader-returns v" + one.pid());
    }

    String result = ask(three.get(0), "results");
    assertThat(result).matches("\\[v\\d+]");
    for (Process one : three) {
      assertThat(ask(one, "results")).isEqualTo(result);
      ask(one, "close");
    }
    assertThat(sum(three, "loads")).isEqualTo(1);

    Process successor = start(1).get(0);
    ask(successor, "loader-returns cold");
    ask(successor, "call 10");
    assertThat(ask(successor, "results")).isEqualTo(result);
    assertThat(ask(successor, "loads")).isEqualTo("0");
  }

  @Test
  void oneSurvivorTakesOverFromALoaderThatIsKilled() throws IOException {
    List<Process> three = start(3);
    Process victim = three.get(0);
    List<Process> survivors = three.subList(1, 3);
    ask(victim, "call 1");
    eventually("it holds the turn", () -> ask(victim, "loads").equals("1"));
    for (Process survivor : survivors) {
      ask(survivor, "loader-returns taken over");
      ask(survivor, "call 10");
    }
    eventually("both wait", () -> sum(survivors, "waits") == 2);
    assertThat(sum(survivors, "loads")).isZero();

    victim.destroyForcibly();

    for (Process survivor : survivors) {
      assertThat(ask(survivor, "results")).isEqualTo("[taken over]");
    }
    assertThat(sum(survivors, "loads")).isEqualTo(1);
  }

  private List<Process> start(int count) throws IOException {
    List<Process> started = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      Process process =
          new ProcessBuilder(
                  Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                  "-Xmx64m",
                  "-XX:TieredStopAtLevel=1",
                  "-XX:+UseSerialGC",
                  "-cp",
                  System.getProperty("java.class.path"),
                  SharingProgram.class.getName(),
                  "redis://" + RedisServer.HOST + ":" + server.port())
              .redirectErrorStream(true)
              .start();
      processes.add(process);
      started.add(process);
    }
    sum(started, "loads");
    eventually("all have met", () -> sum(started, "peers") == count * (count - 1));
    return started;
  }

  private static int sum(List<Process> group, String question) throws IOException {
    int sum = 0;
    for (Process process : group) {
      sum += Integer.parseInt(ask(process, question));
    }
    return sum;
  }

  private static String ask(Process process, String question) throws IOException {
    Writer input = process.outputWriter(UTF_8);
    input.write(question + "\n");
    input.flush();
    var log = new StringBuilder();
    for (String line; (line = process.inputReader(UTF_8).readLine()) != null; ) {
      if (line.startsWith("> ")) {
        return line.substring(2);
      }
      log.append(line).append('\n');
    }
    throw new AssertionError("The instance has ended:\n" + log);
  }
}
