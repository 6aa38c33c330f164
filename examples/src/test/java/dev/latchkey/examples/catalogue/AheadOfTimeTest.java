package dev.latchkey.examples.catalogue;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.InputStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The service after Spring's ahead-of-time processing, done as Boot's build plugins do it. */
@Tag("slow")
@Timeout(600)
class AheadOfTimeTest {
  private static final String MAIN = CatalogueApplication.class.getName();
  private static final Pattern STARTED = Pattern.compile("started on port (\\d+)");

  @TempDir private Path folder;
  private final List<Process> processes = new ArrayList<>();

  @AfterEach
  void stopProcesses() throws InterruptedException {
    for (Process process : processes) {
      process.destroyForcibly().waitFor();
    }
  }

  @Test
  void theServiceStartsAndCaches() throws Exception {
    Process processor =
        java(
            "org.springframework.boot.SpringApplicationAotProcessor",
            MAIN,
            place("sources"),
            place("resources"),
            place("classes"),
            "dev.latchkey",
            "catalogue");
    String output = text(processor.getInputStream());
    assertThat(processor.waitFor()).as(output).isZero();
    compileGeneratedSources();

    Process service = java("-Dspring.aot.enabled=true", MAIN, "--server.port=0");
    StringBuilder log = new StringBuilder();
    String address = "http://127.0.0.1:" + awaitPort(service, log);
    assertThat(log).contains("Starting AOT-processed", "Latchkey supplies the CacheManager");

    assertThat(get(address + "/products/1")).contains("Night latch");
    assertThat(get(address + "/products?ids=1,2")).contains("Night latch", "Padlock");
    assertThat(get(address + "/products/2")).contains("Padlock");
    assertThat(get(address + "/actuator/prometheus").lines())
        .contains(
            "cache_gets_total{cache=\"products\",cache_manager=\"cacheManager\",name=\"products\",result=\"hit\"} 2.0");
  }

  private void compileGeneratedSources() throws Exception {
    List<String> arguments =
        new ArrayList<>(
            List.of("-proc:none", "-nowarn", "-cp", classPath(), "-d", place("classes")));
    try (Stream<Path> files = Files.walk(folder.resolve("sources"))) {
      files.map(Path::toString).filter(name -> name.endsWith(".java")).forEach(arguments::add);
    }
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(null, null, null, arguments.toArray(String[]::new)))
        .isZero();
  }

  private static String awaitPort(Process service, StringBuilder log) throws Exception {
    var lines = service.inputReader(StandardCharsets.UTF_8);
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      log.append(line).append('\n');
      Matcher started = STARTED.matcher(line);
      if (started.find()) {
        return started.group(1);
      }
    }
    throw new AssertionError("The service did not start:\n" + log);
  }

  private Process java(String... arguments) throws Exception {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    List<String> command =
        new ArrayList<>(List.of(java, "-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", classPath()));
    command.addAll(List.of(arguments));
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    processes.add(process);
    return process;
  }

  /** Leaves out the tests, whose configuration classes the service would find. */
  private String classPath() {
    return Stream.concat(
            Stream.of(place("classes"), place("resources")),
            Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
                .filter(entry -> !entry.endsWith("test-classes")))
        .collect(Collectors.joining(File.pathSeparator));
  }

  private String place(String name) {
    return folder.resolve(name).toString();
  }

  private static String get(String address) throws Exception {
    return text(URI.create(address).toURL().openStream());
  }

  private static String text(InputStream stream) throws Exception {
    try (stream) {
      return new String(stream.readAllBytes(), StandardCharsets.UTF_8);
    }
  }
}
