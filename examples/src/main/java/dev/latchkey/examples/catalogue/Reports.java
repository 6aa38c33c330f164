package dev.latchkey.examples.catalogue;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.lock.Wait;
import dev.latchkey.micrometer.LatchkeyMetrics;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.stereotype.Service;

/** A slow report for each category, cached with the direct API. */
@Service
final class Reports {
  public record Report(String category, int products, long totalCents) {}

  private static final Wait PATIENCE = Wait.atMost(Duration.ofMinutes(1));

  final LoadingCache<String, Report> cache;

  Reports(
      JdbcClient database,
      MeterRegistry registry,
      @Value("${catalogue.report-delay}") Duration delay) {
    cache =
        Latchkey.newBuilder()
            .maximumSize(100)
            .refreshMode(RefreshMode.READERS_WAIT)
            .recordSizeAdvice()
            .build(category -> compute(database, category, delay));
    LatchkeyMetrics.monitor(registry, cache, "reports");
  }

  @Nullable Report get(String category) {
    return cache.get(category, PATIENCE);
  }

  /** Returns at once. Whoever reads the report from now on waits for the new one. */
  void recompute(String category) {
    // If it fails, the cache logs that, and readers get the old report.
    var unused = cache.refresh(category);
  }

  private static @Nullable Report compute(JdbcClient database, String category, Duration delay)
      throws InterruptedException {
    Thread.sleep(delay.toMillis());
    return database
        .sql(
            "SELECT category, COUNT(*) AS products, SUM(cents) AS total_cents FROM product WHERE category = ? GROUP BY category")
        .param(category)
        .query(Report.class)
        .optional()
        .orElse(null);
  }
}
