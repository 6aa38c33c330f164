package dev.latchkey.benchmarks.report;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** Describes where the figures were measured. */
final class Machine {
  private Machine() {}

  static String hardware() {
    return Numbers.count(Runtime.getRuntime().availableProcessors(), "processor")
        + processorModel().map(model -> " (" + model + ")").orElse("")
        + ", "
        + System.getProperty("os.name")
        + " "
        + System.getProperty("os.arch");
  }

  static String java() {
    return System.getProperty("java.vm.name") + " " + Runtime.version();
  }

  private static Optional<String> processorModel() {
    try {
      return Files.readAllLines(Path.of("/proc/cpuinfo")).stream()
          .filter(line -> line.startsWith("model name"))
          .map(line -> line.substring(line.indexOf(':') + 1).strip())
          .findFirst();
    } catch (IOException notLinux) {
      return Optional.empty();
    }
  }
}
