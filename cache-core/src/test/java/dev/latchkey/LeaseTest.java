package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import dev.latchkey.testing.Resource;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Promise 19: a value is closed once, after its report and after its last user. */
class LeaseTest extends ResourceTest {
  /** Each makes the value of "a" leave a cache that has all the settings for it. */
  enum Exit {
    EVICTION(RemovalCause.SIZE),
    EXPIRY(RemovalCause.EXPIRED),
    RELOAD(RemovalCause.EXPIRED),
    PUT(RemovalCause.REPLACED),
    COMPUTE(RemovalCause.REPLACED),
    REFRESH(RemovalCause.REPLACED),
    REPLACE_ALL(RemovalCause.REPLACED),
    INVALIDATE(RemovalCause.EXPLICIT),
    TAG(RemovalCause.EXPLICIT),
    UPDATE(RemovalCause.EXPLICIT),
    REMOVE_IF(RemovalCause.EXPLICIT),
    CLEARING(RemovalCause.EXPLICIT);

    final RemovalCause cause;

    Exit(RemovalCause cause) {
      this.cause = cause;
    }
  }

  @BeforeEach
  void useAllSettings() {
    resources =
        tracked(
            builder ->
                builder
                    .maximumSize(9)
                    .expireAfterWrite(MINUTE)
                    .tags((key, value) -> Set.of("tag")));
  }

  private void take(Exit exit) {
    switch (exit) {
      case EVICTION -> resources.policy().eviction().orElseThrow().setMaximum(0);
      case EXPIRY -> {
        ticker.advance(MINUTE);
        resources.cleanUp();
      }
      case RELOAD -> {
        ticker.advance(MINUTE);
        resources.get("a", key -> second);
      }
      case PUT -> resources.put("a", second);
      case COMPUTE -> resources.asMap().compute("a", (key, old) -> second);
      case REFRESH -> await(resources.refresh("a", key -> second));
      case REPLACE_ALL -> resources.replaceAll(Map.of("a", second));
      case INVALIDATE -> resources.invalidate("a");
      case TAG -> resources.invalidateTag("tag");
      case UPDATE -> resources.update(List.of("a"), Map::clear);
      case REMOVE_IF -> resources.asMap().values().removeIf(value -> true);
      case CLEARING -> resources.invalidateAll();
    }
  }

  @ParameterizedTest
  @EnumSource
  void valueWithNoLeaseIsClosedAfterItsReport(Exit exit) {
    resources.lease("a", key -> first).close();
    assertHeld(first);

    take(exit);

    assertReportedAndClosed(first, exit.cause);
    assertHeld(second);
  }

  @ParameterizedTest
  @EnumSource
  void valueIsClosedWithItsLastLease(Exit exit) {
    Lease<Resource> loaded = resources.lease("a", key -> first);
    Lease<Resource> hit = resources.lease("a", HeldLoader::never);

    take(exit);
    loaded.close();
    loaded.close();

    assertThat(hit.value()).isSameAs(first);
    assertThat(first.events()).containsExactly(exit.cause.name());
    Call.run(hit::close).value();
    assertReportedAndClosed(first, exit.cause);
  }

  @ParameterizedTest
  @EnumSource
  void openSnapshotsKeepTheirValuesOpen(Exit exit) {
    resources.put("a", first);
    Snapshot<String, Resource> older = resources.snapshot();
    Snapshot<String, Resource> newer = resources.snapshot();

    take(exit);
    resources.invalidateAll();
    newer.close();
    newer.close();

    assertThat(older.get("a")).isSameAs(first);
    assertThat(first.isClosed()).isFalse();
    assertThat(second.isClosed())
        .as("a later value is closed")
        .isEqualTo(!second.events().isEmpty());
    older.close();
    assertReportedAndClosed(first, exit.cause);
  }

  @Test
  void closerWaitsForTheListenerOnTheExecutor() {
    ManualExecutor executor = new ManualExecutor();
    resources = Resource.tracked(builder().executor(executor)).build();
    Lease<Resource> lease = resources.lease("a", key -> first);
    resources.invalidate("a");
    lease.close();
    assertHeld(first);

    executor.runAll();

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void closerWaitsForTheEvictionListener() {
    resources =
        tracked(
            builder ->
                builder
                    .maximumSize(0)
                    .evictionListener((key, value, cause) -> first.note("evicted")));
    resources.put("a", first);
    assertThat(first.events()).containsExactly("evicted", "SIZE", "closed");
  }

  @Test
  void closerNeedsNoListener() {
    resources = builder().closer((Resource value) -> value.note("closed")).build();
    resources.put("a", first);
    resources.invalidateAll();
    until(first::isClosed);
  }

  @Test
  void valueThatNeverFitsIsLeasedOpen() {
    resources = tracked(builder -> builder.maximumSize(0));

    try (Lease<Resource> lease = resources.lease("a", key -> first)) {
      assertThat(lease.value().events()).containsExactly("SIZE");
    }

    assertReportedAndClosed(first, RemovalCause.SIZE);
  }

  @Test
  void loadBeatenByAnInvalidationIsLeasedOpen() {
    try (Lease<Resource> lease =
        resources.lease(
            "a",
            key -> {
              resources.invalidate("a");
              return first;
            })) {
      assertThat(lease.value()).isSameAs(first);
      assertThat(first.isClosed()).isFalse();
    }

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void loadBeatenByAWriteLeasesTheWinner() {
    try (Lease<Resource> lease =
        resources.lease(
            "a",
            key -> {
              resources.put("a", second);
              return first;
            })) {
      assertReportedAndClosed(first, RemovalCause.REPLACED);
      resources.invalidate("a");
      assertThat(lease.value()).isSameAs(second);
      assertThat(second.isClosed()).isFalse();
    }

    assertReportedAndClosed(second, RemovalCause.EXPLICIT);
  }

  @Test
  void waiterNeverLeasesAValueThatWasClosedBeforeItWoke() {
    resources = tracked(builder -> builder.maximumSize(0));
    CompletableFuture<Resource> query = new CompletableFuture<>();
    CompletableFuture<Resource> owner = resources.getAsync("a", key -> query);
    Call<Lease<Resource>> waiter = Call.start(() -> resources.lease("a", key -> second)).blocked();

    query.complete(first);

    assertThat(await(owner)).isSameAs(first);
    try (Lease<Resource> lease = waiter.value()) {
      assertThat(lease.value().isClosed()).isFalse();
    }
    assertReportedAndClosed(first, RemovalCause.SIZE);
  }

  @Test
  void readerNeverLeasesAValueThatWasClosedJustAfterItWasFound() {
    resources =
        tracked(
            builder ->
                builder.expireAfter(
                    Expiry.accessing(
                        (key, value) -> {
                          if (value == first && resources.asMap().containsKey("a")) {
                            resources.invalidate("a");
                          }
                          return HOUR;
                        })));
    resources.put("a", first);

    try (Lease<Resource> lease = resources.lease("a", key -> second)) {
      assertThat(lease.value()).isSameAs(second);
    }

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void callerThatGivesUpHoldsNoLease() {
    ManualExecutor executor = new ManualExecutor();
    resources = Resource.tracked(builder().executor(executor)).build();
    assertThatThrownBy(() -> resources.lease("a", key -> first, Wait.atMost(Duration.ofMillis(1))))
        .isInstanceOf(WaitTimeoutException.class);
    executor.runAll();
    assertThat(resources.getIfPresent("a")).isSameAs(first);

    resources.invalidate("a");
    executor.runAll();

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void staleValueIsLeasedLikeAnyOther() {
    resources = tracked(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
    resources.put("a", first);
    ticker.advance(MINUTE);

    try (Logs logs = new Logs();
        Lease<Resource> lease = resources.lease("a", this::fail)) {
      resources.invalidate("a");
      assertThat(lease.value().isClosed()).isFalse();
    }

    assertReportedAndClosed(first, RemovalCause.EXPIRED);
  }

  @Test
  void valueIsOpenWhileItsReloadOrAComputationUsesIt() {
    LoadingCache<String, Resource> loading =
        Resource.tracked(builder().executor(Runnable::run))
            .build(
                new CacheLoader<String, Resource>() {
                  @Override
                  public Resource load(String key) {
                    return first;
                  }

                  @Override
                  public Resource reload(String key, Resource old) {
                    return clearAndUse(old);
                  }
                });
    resources = loading;

    loading.lease("a").close();
    await(loading.refresh("a"));
    loading.put("b", second);
    loading.asMap().compute("b", (key, old) -> clearAndUse(old));

    assertThat(first.events()).containsExactly("EXPLICIT", "used", "closed");
    assertThat(second.events()).containsExactly("used", "EXPLICIT", "closed");
  }

  private Resource clearAndUse(Resource value) {
    resources.invalidateAll();
    value.note("used");
    return value;
  }

  @Test
  void instanceThatIsStoredAgainStaysOpen() {
    resources.put("a", first);
    resources.put("a", first);
    resources.asMap().compute("a", (key, old) -> old);
    await(resources.refresh("a", key -> first));
    resources.replaceAll(Map.of("a", first));
    assertHeld(first);

    resources.invalidate("a");

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void instanceUnderTwoKeysIsClosedWhenItHasLeftBoth() {
    resources.putAll(Map.of("a", first, "b", first));
    resources.update(List.of("b", "c"), map -> map.put("c", map.remove("b")));
    resources.invalidate("a");
    resources.replaceAll(Map.of("d", first));
    assertThat(first.isClosed()).isFalse();

    resources.invalidate("d");

    assertThat(first.events()).containsOnlyOnce("closed").endsWith("closed");
  }

  @Test
  void valuesThatAreEqualAreClosedSeparately() {
    List<Object> closed = new ArrayList<>();
    Cache<String, List<String>> lists =
        builder().executor(Runnable::run).closer(closed::add).build();
    List<String> old = new ArrayList<>();
    lists.put("a", old);

    lists.put("a", new ArrayList<>());

    assertThat(closed).singleElement().isSameAs(old);
  }

  @Test
  void closerThatThrowsIsLoggedAndHarmsNothing() {
    Error failure = new AssertionError("cannot close");
    resources =
        builder()
            .executor(Runnable::run)
            .closer(
                (Resource value) -> {
                  value.note("closed");
                  throw failure;
                })
            .build();

    try (Logs logs = new Logs();
        Lease<Resource> lease = resources.lease("a", key -> first)) {
      resources.put("b", second);
      resources.invalidateAll();
      assertThat(logs.about(failure)).containsExactly("The closer threw");
    }

    assertThat(first.events()).containsExactly("closed");
    assertThat(second.events()).containsExactly("closed");
  }

  @Test
  void listenerThatThrowsDoesNotKeepAValueOpen() {
    resources =
        builder()
            .executor(Runnable::run)
            .removalListener((key, value, cause) -> fail(key))
            .closer((Resource value) -> value.note("closed"))
            .build();
    resources.put("a", first);

    try (Logs logs = new Logs()) {
      resources.invalidate("a");
      assertThat(logs.about(outage)).hasSize(1);
    }

    assertThat(first.events()).containsExactly("closed");
  }

  @Test
  void closerMayUseTheCache() {
    resources =
        builder()
            .executor(Runnable::run)
            .closer((Resource value) -> Call.run(() -> resources.put("a", second)).value())
            .build();
    resources.put("a", first);

    resources.invalidate("a");

    assertThat(resources.getIfPresent("a")).isSameAs(second);
  }

  @Test
  void forgottenLeaseIsLoggedAndReleasedAndSoIsAForgottenSnapshotsValue() {
    try (Logs logs = new Logs()) {
      resources.put("b", second);
      Call.run(
              () ->
                  List.of(resources.lease("a", key -> first), resources.snapshot())
                      .forEach(Objects::requireNonNull))
          .value();
      resources.invalidateAll();

      until(
          () -> {
            System.gc();
            return first.isClosed() && second.isClosed();
          });

      assertThat(logs.matching(thrown -> String.valueOf(thrown).contains(Resource.class.getName())))
          .containsExactly("A lease was never closed");
    }
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
    assertReportedAndClosed(second, RemovalCause.EXPLICIT);
  }

  @Test
  void leaseOfNothingIsEmptyAndAClosedOneThrows() {
    Lease<Resource> empty = resources.lease("a", key -> null);
    Lease<String> withoutCloser = cache.lease("a", key -> "1");
    assertThat(empty.value()).isNull();
    assertThat(withoutCloser.value()).isEqualTo("1");

    for (Lease<?> lease : List.of(empty, withoutCloser, resources.lease("a", key -> first))) {
      lease.close();
      assertThatThrownBy(lease::value).isInstanceOf(IllegalStateException.class);
    }
  }
}
