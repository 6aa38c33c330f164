package dev.latchkey.examples.catalogue;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import tools.jackson.databind.json.JsonMapper;

/** Runs the dashboard's queries over three services that each have a cache of the same name. */
class DashboardTest {
  @Test
  void servicesAreKeptApartAndOtherProvidersLeftOut(@TempDir Path folder) throws Exception {
    List<String> queries =
        JsonMapper.shared().readTree(Path.of("grafana/latchkey.json")).findValuesAsString("expr");
    List<Object> series = new ArrayList<>();
    Pattern.compile("\\b(cache|latchkey)_(?!manager)\\w+")
        .matcher(String.join(" ", queries))
        .results()
        .map(MatchResult::group)
        .distinct()
        .forEach(
            metric -> {
              series.addAll(seriesOf(metric, "shop"));
              series.addAll(seriesOf(metric, "billing"));
              if (metric.startsWith("cache_")) {
                series.addAll(seriesOf(metric, "caffeine"));
              }
            });
    List<Object> checks = new ArrayList<>();
    for (String query : queries) {
      checks.add(expectServices(query, 2));
      checks.add(expectServices(query.replace("$application", "shop"), 1));
      checks.add(expectServices(query.replace("$instance", "billing:80"), 1));
    }
    Object test = Map.of("interval", "1m", "input_series", series, "promql_expr_test", checks);
    Path file = folder.resolve("test.yml");
    Files.writeString(file, JsonMapper.shared().writeValueAsString(Map.of("tests", List.of(test))));

    assertThat(queries).anyMatch(query -> query.contains("latchkey_redis_"));
    assertThat(Prometheus.promtool("test", "rules", file.toString())).contains("SUCCESS");
  }

  private static List<Map<String, String>> seriesOf(String metric, String service) {
    String labels = "job='pods',application='%s',instance='%1$s:80',cache='a'".formatted(service);
    return List.of("hit", "failure").stream()
        .map(result -> "%s{%s,result='%s'}".formatted(metric, labels, result))
        .map(name -> Map.of("series", name, "values", "0+60x10"))
        .toList();
  }

  private static Object expectServices(String query, int count) {
    String filled =
        query
            .replaceAll("\\$(job|application|instance|cache)\\b", ".*")
            .replace("$__rate_interval", "5m");
    return Map.of(
        "expr",
        "count(count by (application) (" + filled + "))",
        "eval_time",
        "10m",
        "exp_samples",
        List.of(Map.of("labels", "{}", "value", count)));
  }
}
