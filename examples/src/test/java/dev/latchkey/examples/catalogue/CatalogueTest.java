package dev.latchkey.examples.catalogue;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Guard;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.context.ConfigurableApplicationContext;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** The service, over HTTP, as a real Prometheus sees it. */
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class CatalogueTest {
  private final HttpClient http = HttpClient.newHttpClient();
  private int port;

  @Test
  void promtoolAcceptsTheShippedFilesAndTheAlertsFireWhenTheyShould() throws Exception {
    assertThat(Prometheus.promtool("check", "config", "prometheus.yml")).contains("7 rules found");
    assertThat(Prometheus.promtool("test", "rules", "alerts-test.yml")).contains("SUCCESS");
  }

  @Test
  void prometheusCountsWhatTheRequestsDid(@TempDir Path folder) throws Exception {
    Prometheus.binary("prometheus");
    try (ConfigurableApplicationContext service =
        CatalogueApplication.start(
            "--server.port=0",
            "--catalogue.report-delay=0s",
            "--logging.level.root=warn",
            "--spring.main.banner-mode=off")) {
      port = service.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
      try (Prometheus prometheus = new Prometheus(folder, port)) {
        readAndRepriceProducts();
        prometheus.expect("cache_gets_total{cache='products',result='hit'}", 5);
        prometheus.expect("cache_gets_total{cache='products',result='miss'}", 4);
        prometheus.expect("latchkey_loads_total{cache='products',result='success'}", 4);
        prometheus.expect("latchkey_load_time_seconds_count{cache='products'}", 4);
        prometheus.expect("latchkey_removals_total{cache='products',cause='explicit'}", 1);
        prometheus.expect("cache_size{name='products',cache_manager='cacheManager'}", 3);
        prometheus.expect("cache_gets_total{cache='categories',result='hit'}", 1);
        prometheus.expect("cache_puts_total{cache='categories'}", 2);

        readAndMoveSuppliers();
        prometheus.expect("cache_size{cache='suppliers',cache_manager='jcache'}", 2);
        prometheus.expect("cache_size{cache='default-query-results-region'}", 1);

        refreshWithWaitingReaders(service.getBean(Reports.class), prometheus);
        everyMetricOfTheAlertsExistsForEveryCache(prometheus);
        everyQueryOfTheDashboardGivesNumbers(prometheus);
        everyQueryOfTheManualGivesNumbers(prometheus);
      }
    }
  }

  private void readAndRepriceProducts() {
    for (int i = 0; i < 5; i++) {
      assertThat(get("/products/1")).contains("\"cents\":2400");
    }
    assertThat(get("/products/2")).contains("Padlock");
    for (int i = 0; i < 2; i++) {
      assertThat(status("GET", "/products/99")).isEqualTo(404);
      assertThat(get("/categories/locks")).contains("\"cents\":2400");
    }
    assertThat(get("/reports/locks")).contains("\"totalCents\":7500");

    assertThat(status("PUT", "/products/1/price?cents=-1")).isEqualTo(400);
    assertThat(status("PUT", "/products/1/price?cents=2500")).isEqualTo(204);
    assertThat(get("/products/1")).contains("\"cents\":2500");
    assertThat(get("/categories/locks")).contains("\"cents\":2500");
    assertThat(get("/export"))
        .isEqualTo(
            """
            [{"id":1,"name":"Night latch","category":"locks","cents":2500},\
            {"id":2,"name":"Padlock","category":"locks","cents":900}]\
            """);
  }

  private void readAndMoveSuppliers() {
    assertThat(get("/suppliers/1")).contains("Leeds");
    assertThat(get("/suppliers?city=Sheffield"))
        .contains("Steelworks")
        .doesNotContain("Brassworks");
    assertThat(status("PUT", "/suppliers/1/city?name=Sheffield")).isEqualTo(204);
    assertThat(get("/suppliers/1")).contains("Sheffield");
    assertThat(get("/suppliers?city=Sheffield")).contains("Steelworks", "Brassworks");
    assertThat(status("GET", "/suppliers/99")).isEqualTo(404);
    assertThat(status("PUT", "/suppliers/1/city?name=" + "x".repeat(101))).isEqualTo(400);
  }

  private void refreshWithWaitingReaders(Reports reports, Prometheus prometheus) throws Exception {
    assertThat(get("/reports/locks")).contains("\"totalCents\":7500");
    List<CompletableFuture<HttpResponse<String>>> readers;
    // The key's lock holds the refresh back until Prometheus has seen the readers wait.
    try (Guard guard = reports.cache.lock("locks")) {
      assertThat(status("POST", "/reports/locks/refresh")).isEqualTo(202);
      readers = Stream.generate(() -> send("GET", "/reports/locks")).limit(3).toList();
      prometheus.expect("latchkey_callers_waiting{cache='reports'}", 3);
    }
    assertThat(readers)
        .allSatisfy(reader -> assertThat(reader.join().body()).contains("\"totalCents\":7600"));
    prometheus.expect("latchkey_refreshes_total{cache='reports'}", 1);
    prometheus.expect("latchkey_loads_total{cache='reports',result='success'}", 2);
    prometheus.expect("latchkey_callers_waiting{cache='reports'}", 0);
  }

  private static void everyMetricOfTheAlertsExistsForEveryCache(Prometheus prometheus)
      throws Exception {
    String rules = Files.readString(Prometheus.SHIPPED.resolve("alerts.yml"));
    List<String> metrics =
        Pattern.compile("(cache|latchkey)_\\w+")
            .matcher(rules)
            .results()
            .map(MatchResult::group)
            .toList();
    assertThat(metrics).isNotEmpty();
    for (String metric : metrics) {
      // Hibernate's timestamps have no bound, and so no size advice.
      prometheus.expect("count(count by (cache) (" + metric + "{cache!~'.*timestamps.*'}))", 5);
    }
  }

  /** Fills in Grafana's variables as Grafana does when all caches are selected. */
  private static void everyQueryOfTheDashboardGivesNumbers(Prometheus prometheus) throws Exception {
    JsonNode dashboard = JsonMapper.shared().readTree(Path.of("grafana/latchkey.json"));
    JsonNode variable =
        dashboard
            .at("/templating/list")
            .valueStream()
            .filter(one -> one.get("name").asString().equals("cache"))
            .findAny()
            .orElseThrow();
    Matcher choices =
        Pattern.compile("label_values\\((.+), (\\w+)\\)")
            .matcher(withAllSelected(variable.get("query").asString()));
    assertThat(choices.matches()).as("the cache variable lists a label's values").isTrue();
    prometheus.expect(choices.replaceFirst("count(count by ($2) ($1))"), 6);

    List<String> queries = dashboard.findValuesAsString("expr");
    assertThat(queries).isNotEmpty().hasSameSizeAs(dashboard.findValues("refId"));
    for (String query : queries) {
      if (!query.contains("latchkey_redis_")) { // This service has no Redis.
        prometheus.expectNumbers(withAllSelected(query));
      }
    }
  }

  private static String withAllSelected(String query) {
    return query
        .replaceAll("\\$(job|application|instance|cache)\\b", ".*")
        .replace("$__rate_interval", "5m");
  }

  private static void everyQueryOfTheManualGivesNumbers(Prometheus prometheus) throws Exception {
    for (String page : List.of("metrics.md", "example.md")) {
      List<String> queries =
          Pattern.compile("sum by [^'\\n]+")
              .matcher(Files.readString(Path.of("../docs", page)))
              .results()
              .map(MatchResult::group)
              .toList();
      assertThat(queries).as("the queries in %s", page).isNotEmpty();
      for (String query : queries) {
        prometheus.expectNumbers(query);
      }
    }
  }

  private String get(String path) {
    return send("GET", path).join().body();
  }

  private int status(String method, String path) {
    return send(method, path).join().statusCode();
  }

  private CompletableFuture<HttpResponse<String>> send(String method, String path) {
    URI uri = URI.create("http://127.0.0.1:" + port + path);
    return http.sendAsync(
        HttpRequest.newBuilder(uri).method(method, BodyPublishers.noBody()).build(),
        BodyHandlers.ofString());
  }
}
