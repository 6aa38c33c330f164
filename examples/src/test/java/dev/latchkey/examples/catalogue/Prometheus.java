package dev.latchkey.examples.catalogue;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import tools.jackson.databind.json.JsonMapper;

/** A real Prometheus on a free loopback port, with the configuration that the example ships. */
final class Prometheus implements AutoCloseable {
  static final Path SHIPPED = Path.of("prometheus").toAbsolutePath();

  private static final Duration HANG_GUARD = Duration.ofMinutes(2);
  private static final Pattern LISTENING =
      Pattern.compile("Listening on.* address=(127\\.0\\.0\\.1:[1-9]\\d*)\\s");

  private final HttpClient http = HttpClient.newHttpClient();
  private final Path log;
  private final Process process;

  Prometheus(Path folder, int servicePort) throws IOException {
    String config =
        Files.readString(SHIPPED.resolve("prometheus.yml"))
            .replace(":8080", ":" + servicePort)
            .replace("scrape_interval: 5s", "scrape_interval: 1s");
    Files.copy(SHIPPED.resolve("alerts.yml"), folder.resolve("alerts.yml"));
    log = folder.resolve("log");
    process =
        new ProcessBuilder(
                binary("prometheus"),
                "--config.file=" + Files.writeString(folder.resolve("prometheus.yml"), config),
                "--storage.tsdb.path=" + folder.resolve("data"),
                "--web.listen-address=127.0.0.1:0")
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
  }

  /** Finds a program on the PATH. Without it the test is skipped, or under CI=true, fails. */
  static String binary(String name) {
    for (String folder : System.getenv().getOrDefault("PATH", "").split(File.pathSeparator, -1)) {
      Path candidate = Path.of(folder, name);
      if (Files.isRegularFile(candidate) && Files.isExecutable(candidate)) {
        return candidate.toAbsolutePath().toString();
      }
    }
    String message = name + " is not on the PATH; on Debian, install the package prometheus";
    if (Boolean.parseBoolean(System.getenv("CI"))) {
      throw new AssertionError(message);
    }
    System.err.println("Skipping a test: " + message);
    return abort(message);
  }

  /** Runs promtool beside the shipped files, and returns its output if it succeeds. */
  static String promtool(String... arguments) throws Exception {
    List<String> command =
        Stream.concat(Stream.of(binary("promtool")), Stream.of(arguments)).toList();
    Process tool =
        new ProcessBuilder(command).directory(SHIPPED.toFile()).redirectErrorStream(true).start();
    String output = new String(tool.getInputStream().readAllBytes(), UTF_8);
    assertThat(tool.waitFor()).as(output).isZero();
    return output;
  }

  /** Waits until a scrape has made the query give exactly this one value. */
  void expect(String promql, int value) throws Exception {
    await(promql, List.of(String.valueOf(value))::equals);
  }

  /** Waits until the query has an answer, and fails if that holds a NaN or an infinity. */
  void expectNumbers(String promql) throws Exception {
    assertThat(await(promql, values -> !values.isEmpty()))
        .as(promql)
        .doesNotContain("NaN", "+Inf", "-Inf");
  }

  private List<String> await(String promql, Predicate<List<String>> expected) throws Exception {
    Instant deadline = Instant.now().plus(HANG_GUARD);
    List<String> actual = query(promql);
    while (!expected.test(actual) && process.isAlive() && Instant.now().isBefore(deadline)) {
      Thread.sleep(100);
      actual = query(promql);
    }
    assertThat(expected)
        .as("%s%nPrometheus logged:%n%s", promql, Files.readString(log))
        .accepts(actual);
    return actual;
  }

  /** Returns the result's values; none while Prometheus is starting. */
  private List<String> query(String promql) throws Exception {
    Matcher address = LISTENING.matcher(Files.readString(log));
    if (!address.find()) {
      return List.of();
    }
    URI uri =
        URI.create(
            "http://"
                + address.group(1)
                + "/api/v1/query?query="
                + URLEncoder.encode(promql, UTF_8));
    HttpResponse<String> response =
        http.send(HttpRequest.newBuilder(uri).timeout(HANG_GUARD).build(), BodyHandlers.ofString());
    if (response.statusCode() == 503) {
      return List.of();
    }
    assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
    return JsonMapper.shared()
        .readTree(response.body())
        .at("/data/result")
        .valueStream()
        .map(sample -> sample.at("/value/1").asString())
        .toList();
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
