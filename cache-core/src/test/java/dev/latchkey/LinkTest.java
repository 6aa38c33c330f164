package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class LinkTest extends CacheTest implements Link.Listener<String> {
  private final List<String> sent = new CopyOnWriteArrayList<>();
  private Link<String> link;

  @Override
  public void onKey(String key) {
    sent.add(key + "=" + cache.policy().getIfPresentQuietly(key));
  }

  @Override
  public void onTag(String tag) {
    sent.add("#" + tag);
  }

  @Override
  public void onAll() {
    sent.add("*");
  }

  @BeforeEach
  void connect() {
    useDirect(
        builder ->
            builder
                .maximumSize(10)
                .expireAfterWrite(HOUR)
                .refreshAfterWrite(MINUTE)
                .cacheAbsenceFor(MINUTE)
                .tags((key, value) -> Set.of("tag")));
    link = cache.policy().link(this);
  }

  static Stream<Consumer<Link<String>>> revocations() {
    return Stream.of(
        link -> link.invalidate("a"), link -> link.invalidateTag("tag"), Link::invalidateAll);
  }

  @Test
  void explicitChangesAreReportedOnceVisible() {
    cache.put("a", "1");
    cache.putAll(Map.of("a", "2"));
    cache.invalidate("absent");
    cache.asMap().merge("a", "3", String::concat);
    cache.asMap().replace("a", "23", "4");
    cache.update(List.of("a", "untouched"), map -> map.remove("a"));
    Call.await(cache.refresh("a", key -> "5"));
    cache.invalidateTag("tag");
    cache.replaceAll(Map.of("a", "6"));
    cache.invalidateAll();
    assertThat(sent)
        .containsExactly(
            "a=1", "a=2", "absent=null", "a=23", "a=4", "a=null", "a=5", "#tag", "*", "*");
  }

  @Test
  void refreshDoesNotEndBeforeItHasBeenReported() {
    cache = Latchkey.newBuilder().build();
    var reporting = new CompletableFuture<Void>();
    var resume = new CompletableFuture<Void>();
    cache
        .policy()
        .link(
            new Link.Listener<String>() {
              @Override
              public void onKey(String key) {
                reporting.complete(null);
                Call.await(resume);
                sent.add(key);
              }

              @Override
              public void onTag(String tag) {}

              @Override
              public void onAll() {}
            });
    CompletableFuture<String> refresh = cache.refresh("a", key -> "1");
    Call.await(reporting);
    Call<String> joiner = Call.start(() -> refresh.join() + sent).blocked();
    assertThat(refresh).isNotDone();
    resume.complete(null);
    assertThat(joiner.value()).isEqualTo("1[a]");
  }

  @Test
  void overwritesOfAPlainCacheAreReported() {
    cache = Latchkey.newBuilder().build();
    cache.policy().link(this);
    cache.put("a", "1");
    cache.put("a", "2");
    assertThat(sent).containsExactly("a=1", "a=2");
  }

  @Test
  void loadsEvictionsExpiryAndWritesThatChangeNothingAreNot() {
    for (int i = 0; i < 30; i++) {
      cache.get("key" + i, key -> "1");
    }
    cache.getAll(List.of("b"), keys -> Map.of("b", "1", "extra", "1"));
    Call.await(cache.getAsync("c", key -> CompletableFuture.completedFuture("1")));
    ticker.advance(HOUR);
    cache.cleanUp();
    assertThat(cache.policy().beginFill("a").store("1")).isTrue();
    cache.asMap().putIfAbsent("a", "2");
    cache.asMap().remove("a", "other");
    Call.failureOf(cache.refresh("a", this::fail));
    assertThat(sent).isEmpty();
  }

  @Test
  void timedRefreshIsReportedOnlyIfItFindsSomethingNew() {
    cache.get("a", key -> "1");
    ticker.advance(MINUTE);
    cache.get("a", key -> new String("1".toCharArray()));
    assertThat(sent).isEmpty();
    ticker.advance(MINUTE);
    cache.get("a", key -> "2");
    assertThat(sent).containsExactly("a=2");
  }

  @ParameterizedTest
  @MethodSource("revocations")
  void incomingInvalidationPassesKeyLocksAndIsNotEchoed(Consumer<Link<String>> revoke) {
    cache.get("a", key -> "1");
    try (Guard guard = cache.lock("a")) {
      Call.run(() -> revoke.accept(link)).value();
      assertThat(cache.getIfPresent("a")).isNull();
    }
    assertThat(sent).isEmpty();
  }

  @ParameterizedTest
  @MethodSource("revocations")
  void incomingInvalidationBeatsALoad(Consumer<Link<String>> revoke) {
    Call<String> load = loading("a");
    revoke.accept(link);
    loader.release("old");
    assertThat(load.value()).isEqualTo("old");
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @ParameterizedTest
  @MethodSource("revocations")
  void incomingInvalidationBeatsAnUpdateThatReadTheKey(Consumer<Link<String>> revoke) {
    cache.get("a", key -> "1");
    cache.get("b", key -> "2");
    cache.update(
        List.of("a", "b"),
        map -> {
          Call.run(() -> revoke.accept(link)).value();
          map.put("b", "from " + map.get("a"));
        });
    assertThat(cache.asMap()).isEmpty();
    assertThat(sent).containsExactly("b=null");
    assertThat(removals.heard)
        .containsExactlyInAnyOrder("a=1 EXPLICIT", "b=2 EXPLICIT", "b=from 1 EXPLICIT");
  }

  @Test
  void suspendedCacheStoresNothingAndStillReports() {
    cache.get("a", key -> "0");
    link.suspend();
    assertThat(cache.get("a", key -> "1")).isEqualTo("1");
    assertThat(cache.get("a", key -> null)).isNull();
    assertThat(cache.get("a", key -> "2")).isEqualTo("2");
    cache.put("a", "3");
    cache.asMap().compute("a", (key, old) -> "4");
    cache.replaceAll(Map.of("a", "5"));
    assertThat(cache.policy().beginFill("a").store("6")).isFalse();
    assertThat(cache.estimatedSize()).isZero();
    assertThat(sent).containsExactly("a=null", "a=null", "*");
    assertThat(removals.heard).hasSize(7).doesNotHaveDuplicates();
  }

  @Test
  void resumingBeatsLoadsThatBeganWhileSuspended() {
    link.suspend();
    Call<String> load = loading("a");
    link.resume();
    loader.release("old");
    load.value();
    assertThat(cache.get("a", key -> "new")).isEqualTo("new");
    link.resume();
    assertThat(cache.getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void replacementDraftedBeforeASuspensionIsNotInstalled() {
    cache =
        builder()
            .tags(
                (key, value) -> {
                  link.suspend();
                  return Set.of();
                })
            .build();
    link = cache.policy().link(this);
    cache.replaceAll(Map.of("a", "1"));
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void closingResumesAndMakesRoomForAnotherLink() {
    assertThatIllegalStateException().isThrownBy(() -> cache.policy().link(this));
    link.suspend();
    link.close();
    cache.put("a", "1");
    link.suspend();
    link.invalidate("a");
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
    cache.policy().link(this);
    link.close();
    cache.put("a", "2");
    assertThat(sent).containsExactly("a=2");
  }

  @Test
  void tagClearsACacheThatHasNone() {
    use(builder -> builder);
    cache.put("a", "1");
    cache.policy().link(this).invalidateTag("tag");
    assertThat(cache.asMap()).isEmpty();
  }
}
