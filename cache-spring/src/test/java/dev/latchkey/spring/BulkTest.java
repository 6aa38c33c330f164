package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.assertRefused;
import static dev.latchkey.spring.Apps.await;
import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import dev.latchkey.spring.Apps.Methods;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cache.Cache;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.concurrent.ConcurrentMapCache;
import org.springframework.context.support.GenericApplicationContext;
import reactor.core.publisher.Mono;

class BulkTest extends RunningApp {
  private final List<List<String>> asked = new CopyOnWriteArrayList<>();

  /** The source knows every id but "unknown". */
  private Map<String, String> source(Collection<String> ids) {
    asked.add(List.copyOf(ids));
    return ids.stream()
        .filter(id -> !id.equals("unknown"))
        .collect(Collectors.toMap(id -> id, id -> "row " + id));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void onlyMissingIdsAreAskedForAndEntriesAreShared(boolean anotherProvider) throws Exception {
    if (anotherProvider) {
      context.registerBean(Cache.class, () -> new ConcurrentMapCache("a"));
    }
    context.register(Apps.WithCaching.class, LatchkeyAutoConfiguration.class);
    context.refresh();
    methods = context.getBean(Methods.class);
    methods.bulkSource(this::source);

    methods.plain("2", () -> "single");
    methods.plain("null", () -> null);
    assertThat(methods.bulk(List.of("3", "2", "null", "unknown", "1", "3")))
        .containsExactly(entry("3", "row 3"), entry("2", "single"), entry("1", "row 1"));
    assertThat(methods.sync("1", NOT_CALLED)).isEqualTo("row 1");
    assertThat(methods.sync("unknown", () -> "its own answer")).isEqualTo("its own answer");
    assertThat(methods.bulk(List.of("1", "3"))).hasSize(2);
    assertThat(methods.bulk(List.of())).isEmpty();
    methods.evict("3");
    methods.bulk(List.of("1", "3"));
    assertThat(asked).containsExactly(List.of("3", "unknown", "1"), List.of("3"));
  }

  @Test
  void aBulkCallWaitsForASingleLoad() throws Exception {
    start();
    methods.bulkSource(this::source);
    CompletableFuture<String> row = new CompletableFuture<>();
    var single = methods.syncFuture("1", () -> row);
    var bulk = onAnotherThread(() -> methods.bulk(List.of("1", "2")));
    await(() -> !asked.isEmpty());
    row.complete("single");
    assertThat(bulk.join()).isEqualTo(Map.of("1", single.join(), "2", "row 2"));
    assertThat(asked).containsExactly(List.of("2"));
  }

  @Test
  void singleCallsShareABulkLoadAndAskAgainForWhatItLeftOut() {
    start();
    List<CompletableFuture<String>> singles = new ArrayList<>();
    methods.bulkSource(
        ids -> {
          for (String id : ids) {
            Callable<Boolean> single =
                () ->
                    singles.add(
                        methods.syncFuture(id, () -> CompletableFuture.completedFuture("own")));
            Apps.onAnotherThread(single).join();
          }
          return source(ids);
        });
    methods.bulk(List.of("1", "unknown"));
    assertThat(singles).map(CompletableFuture::join).containsExactly("row 1", "own");
  }

  @Test
  void aFailureReachesEveryCallerAsItIs() throws Exception {
    start();
    RuntimeException down = new NoSuchElementException();
    CompletableFuture<Void> release = new CompletableFuture<>();
    methods.bulkSource(
        ids -> {
          asked.add(List.copyOf(ids));
          release.join();
          throw down;
        });
    var bulk = onAnotherThread(() -> methods.bulk(List.of("1")));
    await(() -> !asked.isEmpty());
    var single = onAnotherThread(() -> methods.sync("1", NOT_CALLED));
    await(() -> cache.stats().waitingCallers() == 1);
    release.complete(null);
    assertThatThrownBy(bulk::join).cause().isSameAs(down);
    assertThatThrownBy(single::join).cause().isSameAs(down);
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void anEvictionBeatsTheLoadOfItsIdAlone() {
    start();
    methods.bulkSource(
        ids -> {
          methods.evict("1");
          return source(ids);
        });
    assertThat(methods.bulk(List.of("1", "2"))).hasSize(2);
    assertThat(cache.asMap()).containsOnlyKeys("2");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void unknownIdsCanBeRemembered(boolean inCode) throws Exception {
    if (inCode) {
      context.registerBean(
          LatchkeyCustomizer.class,
          () -> (name, builder) -> builder.cacheAbsenceFor(Duration.ofHours(1)));
    }
    start("latchkey.caches.a.cache-absence-for=" + (inCode ? "" : "1h"));
    methods.bulkSource(this::source);
    methods.bulk(List.of("unknown"));
    assertThat(methods.bulk(List.of("unknown"))).isEmpty();
    assertThat(methods.sync("unknown", NOT_CALLED)).isNull();
    assertThat(methods.syncMono("unknown", Mono.just("called")).block()).isNull();
    assertThat(asked).hasSize(1);
  }

  @Test
  void entriesThatFallDueTogetherAreRefreshedInOneCall() throws Exception {
    AtomicLong nanos = new AtomicLong();
    context.registerBean(
        LatchkeyCustomizer.class, () -> (name, builder) -> builder.ticker(nanos::get));
    start(
        "latchkey.defaults.refresh-after-write=1m",
        "latchkey.defaults.refresh-in-batches.largest=4",
        "latchkey.defaults.refresh-in-batches.linger=1h");
    methods.bulkSource(this::source);
    List<String> ids = List.of("1", "2", "3", "unknown");
    for (String id : ids) {
      assertThat(methods.sync(id, () -> "old")).isEqualTo("old");
    }
    nanos.set(Duration.ofMinutes(2).toNanos());
    assertThat(methods.sync("1", NOT_CALLED)).isEqualTo("old");
    assertThat(methods.bulk(List.of("2", "unknown")).values()).containsExactly("old", "old");
    assertThat(methods.syncMono("3", Mono.error(new AssertionError())).block())
        .isIn("old", "row 3");
    // The batch stores its results one by one, and the size follows a moment after each.
    await(() -> !cache.asMap().containsValue("old") && cache.asMap().size() < ids.size());
    assertThat(cache.asMap()).isEqualTo(Map.of("1", "row 1", "2", "row 2", "3", "row 3"));
    assertThat(asked).hasSize(1);
    assertThat(asked.get(0)).hasSameElementsAs(ids);
  }

  @Test
  void batchesNeedABulkMethod() {
    assertRefused(
        APP.withPropertyValues(
            "latchkey.caches.b.refresh-in-batches.largest=4",
            "latchkey.caches.b.refresh-in-batches.linger=1s"),
        "the cache b: refresh-in-batches needs exactly one @BulkCacheable method");
  }

  @Test
  void theAnnotationMayBeOnTheInterfaceOfAGeneratedClient() {
    context.registerBean(
        Client.class,
        () ->
            (Client)
                Proxy.newProxyInstance(
                    getClass().getClassLoader(),
                    new Class<?>[] {Client.class},
                    (proxy, method, arguments) ->
                        method.getName().equals("find")
                            ? Map.of(1L, "one")
                            : method.invoke(this, arguments)));
    start();
    context.getBean(Client.class).find(List.of(1L));
    assertThat(cache.asMap()).isEqualTo(Map.of(1L, "one"));
  }

  public interface Client {
    @BulkCacheable("a")
    Map<Long, String> find(List<Long> ids);
  }

  @Test
  void aNullMapNamesTheMethod() {
    start();
    methods.bulkSource(ids -> null);
    assertThatThrownBy(() -> methods.bulk(List.of("1"))).hasMessageContaining("Methods.bulk");
  }

  @Test
  void keysAndCachesAreFoundAsForCacheableAlsoBehindAnInterface() {
    context.registerBean(Squares.class, KeyedSquares::new);
    start();
    assertThat(context.getBean(Squares.class).of(Set.of(3))).isEqualTo(Map.of(3, 9));
    assertThat(nativeCache(context, "squares").asMap()).isEqualTo(Map.of("n3", 9));
  }

  @ParameterizedTest
  @ValueSource(
      classes = {
        ReturnsList.class,
        ReturnsSortedMap.class,
        TwoParameters.class,
        OtherKeys.class,
        Optionals.class,
        Hidden.class,
        Unnamed.class,
        AlsoCacheable.class
      })
  void aWrongSignatureStopsStartUpEvenInALazyBean(Class<?> type) {
    assertRefused(
        APP.withInitializer(
            context ->
                ((GenericApplicationContext) context)
                    .registerBean(type, definition -> definition.setLazyInit(true))),
        "The @BulkCacheable method " + type.getName() + ".find ");
  }

  public interface Squares {
    Map<Integer, Integer> of(Set<Integer> numbers);
  }

  @CacheConfig(cacheNames = "squares")
  static class KeyedSquares implements Squares {
    @Override
    @BulkCacheable(key = "'n' + #p0")
    public Map<Integer, Integer> of(Set<Integer> numbers) {
      return numbers.stream().collect(Collectors.toMap(n -> n, n -> n * n));
    }
  }

  interface ReturnsList {
    @BulkCacheable("a")
    List<String> find(List<Long> ids);
  }

  interface ReturnsSortedMap {
    @BulkCacheable("a")
    SortedMap<Long, String> find(List<Long> ids);
  }

  interface TwoParameters {
    @BulkCacheable("a")
    Map<Long, String> find(List<Long> ids, String language);
  }

  interface OtherKeys {
    @BulkCacheable("a")
    Map<Integer, String> find(List<Long> ids);
  }

  interface Optionals {
    @BulkCacheable("a")
    Map<Long, Optional<String>> find(List<Long> ids);
  }

  static class Hidden {
    @BulkCacheable("a")
    final Map<Long, String> find(List<Long> ids) {
      return Map.of();
    }
  }

  interface Unnamed {
    @BulkCacheable
    Map<Long, String> find(List<Long> ids);
  }

  interface AlsoCacheable {
    @Cacheable("a")
    @BulkCacheable("a")
    Map<Long, String> find(List<Long> ids);
  }
}
