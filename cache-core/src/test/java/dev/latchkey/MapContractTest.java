package dev.latchkey;

import com.google.common.collect.testing.ConcurrentMapTestSuiteBuilder;
import com.google.common.collect.testing.MapTestSuiteBuilder;
import com.google.common.collect.testing.TestStringMapGenerator;
import com.google.common.collect.testing.features.CollectionFeature;
import com.google.common.collect.testing.features.CollectionSize;
import com.google.common.collect.testing.features.MapFeature;
import dev.latchkey.testing.FakeTicker;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import junit.framework.Test;
import junit.framework.TestSuite;

/** guava-testlib's map suites, on {@code asMap()} and on snapshots. */
public final class MapContractTest {
  private static final Duration HOUR = Duration.ofHours(1);

  private MapContractTest() {}

  public static Test suite() {
    TestSuite suite = new TestSuite();
    suite.addTest(view("unbounded", builder -> builder));
    suite.addTest(view("bounded", builder -> builder.maximumSize(100)));
    suite.addTest(view("expiring", builder -> builder.expireAfterWrite(HOUR)));
    suite.addTest(
        view(
            "everything",
            builder ->
                builder
                    .maximumWeight(1000)
                    .weigher((key, value) -> 3)
                    .expireAfter(Expiry.accessing((key, value) -> HOUR))
                    .staleIfError(HOUR)
                    .tags((key, value) -> Set.of("tag"))
                    .recordStats()));
    suite.addTest(
        MapTestSuiteBuilder.using(maps(builder -> builder, MapContractTest::overwrittenSnapshot))
            .named("snapshot")
            .withFeatures(CollectionSize.ANY)
            .createTestSuite());
    return suite;
  }

  private static Map<String, String> overwrittenSnapshot(Cache<String, String> cache) {
    Snapshot<String, String> snapshot = cache.snapshot();
    snapshot.keySet().stream().limit(2).forEach(key -> cache.put(key, "later"));
    cache.put("newcomer", "later");
    return snapshot;
  }

  private static Test view(String name, UnaryOperator<Latchkey<Object, Object>> settings) {
    return ConcurrentMapTestSuiteBuilder.using(maps(settings, Cache::asMap))
        .named(name)
        .withFeatures(
            MapFeature.GENERAL_PURPOSE,
            CollectionFeature.SUPPORTS_ITERATOR_REMOVE,
            CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestStringMapGenerator maps(
      UnaryOperator<Latchkey<Object, Object>> settings,
      Function<Cache<String, String>, Map<String, String>> view) {
    return new TestStringMapGenerator() {
      @Override
      protected Map<String, String> create(Map.Entry<String, String>[] entries) {
        Cache<String, String> cache =
            settings.apply(Latchkey.newBuilder().ticker(new FakeTicker())).build();
        for (Map.Entry<String, String> entry : entries) {
          cache.put(entry.getKey(), entry.getValue());
        }
        return view.apply(cache);
      }
    };
  }
}
