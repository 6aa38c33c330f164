package dev.latchkey.lock;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Another JVM, which does to a {@link ProcessLock} what it is told and answers in one line. */
final class OtherProcess implements AutoCloseable {
  final Process process;
  private final PrintStream commands;
  private final BufferedReader answers;

  OtherProcess(Path lockFile) throws IOException {
    process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-XX:-UsePerfData",
                "-cp",
                System.getProperty("java.class.path"),
                OtherProcess.class.getName(),
                lockFile.toString())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    commands = new PrintStream(process.getOutputStream(), true, UTF_8);
    answers = process.inputReader(UTF_8);
  }

  String ask(String command) {
    tell(command);
    return answer();
  }

  void tell(String command) {
    commands.println(command);
  }

  String answer() {
    try {
      return answers.readLine();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  void kill() {
    process.destroyForcibly().onExit().join();
  }

  @Override
  public void close() {
    kill();
  }

  /** Adds one to the number in a file beside the lock's, in a way that loses counts unguarded. */
  static void count(Path lockFile, int times) {
    Path counter = lockFile.resolveSibling("counter");
    for (int i = 0; i < times; i++) {
      try (Guard guard = ProcessLock.at(lockFile).acquire()) {
        if (guard.wasAbandoned()) {
          throw new AssertionError("Nobody has died");
        }
        int count = Integer.parseInt(Files.readString(counter));
        Files.writeString(counter, Integer.toString(count + 1));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  public static void main(String[] args) throws Exception {
    Path path = Path.of(args[0]);
    ProcessLock lock = ProcessLock.at(path);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    Guard guard = null;
    for (String command; (command = input.readLine()) != null; ) {
      String answer = "done";
      switch (command) {
        case "acquire" -> {
          guard = lock.acquire();
          answer = guard.wasAbandoned() ? "abandoned" : "acquired";
        }
        case "release" -> guard.close();
        case "look" -> {
          try (Guard tried = lock.tryAcquire().orElse(null)) {
            answer = tried == null ? "taken" : "free";
          }
        }
        case "count" -> count(path, 200);
        case "hog" -> {
          while (!input.ready()) {
            Thread.sleep(20);
            guard.close();
            guard = lock.acquire();
          }
        }
        default -> throw new IllegalArgumentException(command);
      }
      System.out.println(answer);
    }
  }
}
