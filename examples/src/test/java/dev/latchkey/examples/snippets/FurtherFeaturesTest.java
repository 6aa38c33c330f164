package dev.latchkey.examples.snippets;

import static java.util.concurrent.CompletableFuture.supplyAsync;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.LoadingCache;
import dev.latchkey.examples.snippets.RefreshPlans.Token;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Runs the code for futures, resources, refresh plans and specs, and checks its comments. */
@Timeout(60)
class FurtherFeaturesTest {
  @Test
  void futures() {
    assertThat(Printed.by(() -> Futures.loading(product -> supplyAsync(product::length))))
        .containsExactly("$3", "{tea=3, coffee=6}");
    assertThat(Printed.by(Futures::storing)).containsExactly("4");
  }

  @Test
  void resources() {
    Map<String, String> disk = new HashMap<>();

    assertThat(Printed.by(Resources::leases))
        .containsExactly("using Connection[host=billing]", "closed billing");
    assertThat(Printed.by(() -> Resources.spilling(disk))).containsExactly("one");
    assertThat(disk).hasSize(1);
    assertThat(Printed.by(Resources::weakKeys)).containsExactly("seen");
  }

  @Test
  void configuring() {
    assertThat(Printed.by(Configuring::fromText)).containsExactly("10000");
    assertThat(Printed.by(Configuring::sharedCounter)).containsExactly("2");
  }

  @Test
  void tokenIsRefreshedInItsLastHalfMinute() {
    AtomicLong nanos = new AtomicLong();
    AtomicInteger issued = new AtomicInteger();
    LoadingCache<String, Token> tokens =
        RefreshPlans.tokens(
            client -> new Token("t" + issued.incrementAndGet(), Duration.ofMinutes(5)), nanos::get);

    for (long second : new long[] {0, 269, 270}) {
      nanos.set(Duration.ofSeconds(second).toNanos());
      assertThat(tokens.get("shop")).isNotNull();
      assertThat(tokens.getLatest("shop", Wait.forever()).text())
          .isEqualTo(second < 270 ? "t1" : "t2");
    }
    assertThat(issued).hasValue(2);
  }

  @Test
  void refreshesGoThroughTheBulkLoader() {
    List<Integer> queries = new CopyOnWriteArrayList<>();
    LoadingCache<String, Integer> prices =
        RefreshPlans.batches(
            products -> {
              queries.add(products.size());
              return products.stream().collect(toMap(product -> product, String::length));
            });

    List<String> products = IntStream.range(0, 500).mapToObj(i -> "product" + i).toList();
    assertThat(prices.refreshAll(products).join()).hasSize(500);
    assertThat(queries).allMatch(size -> size <= 100).hasSizeLessThan(50);
  }
}
