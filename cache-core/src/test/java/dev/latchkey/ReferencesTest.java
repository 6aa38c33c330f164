package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Weak keys, and weak and soft values. */
class ReferencesTest extends CacheTest {
  /** Equal instances can be told apart. */
  private record Item(String name) {
    @Override
    public String toString() {
      return name;
    }
  }

  private Cache<Item, Item> items = builder().build();

  private void useItems(UnaryOperator<Latchkey<Object, Object>> settings) {
    items = settings.apply(builder().executor(Runnable::run).removalListener(removals)).build();
  }

  @AfterEach
  void checkItems() {
    Invariants.check(items);
  }

  private void collectUntilSize(int size, Runnable traffic) {
    until(
        () -> {
          System.gc();
          traffic.run();
          return items.estimatedSize() == size;
        });
  }

  @Test
  void weakKeysAreComparedByIdentityInEveryCall() {
    useItems(Latchkey::weakKeys);
    Item key = new Item("k");
    Item twin = new Item("k");
    Item one = new Item("1");
    Item two = new Item("2");

    items.put(key, one);
    assertThat(items.getIfPresent(twin)).isNull();
    assertThat(items.get(twin, same -> two)).isSameAs(two);
    items.update(List.of(key, twin), map -> map.put(key, map.put(twin, map.get(key))));
    try (Snapshot<Item, Item> snapshot = items.snapshot();
        Guard guard = items.lock(twin)) {
      Call.run(() -> items.invalidate(key)).value();
      assertThat(snapshot.get(key)).isSameAs(two);
      assertThat(snapshot.get(twin)).isSameAs(one);
    }

    assertThat(items.asMap().keySet()).singleElement().isSameAs(twin);
  }

  @Test
  void equalWeakKeysAreBothInvalidatedTogether() {
    useItems(Latchkey::weakKeys);
    List<Item> twins = List.of(new Item("k"), new Item("k"));
    twins.forEach(key -> items.put(key, new Item("1")));

    items.invalidateAll(twins);

    assertThat(removals.heard).containsExactly("k=1 EXPLICIT", "k=1 EXPLICIT");
    assertThat(items.getIfPresent(twins.get(0))).isNull();
  }

  @Test
  void weakAndSoftValuesAreComparedByIdentity() {
    for (UnaryOperator<Latchkey<Object, Object>> strength :
        List.<UnaryOperator<Latchkey<Object, Object>>>of(
            Latchkey::weakValues, Latchkey::softValues)) {
      useItems(strength);
      Item key = new Item("k");
      Item value = new Item("1");
      items.put(key, value);

      assertThat(items.asMap().containsValue(new Item("1"))).isFalse();
      assertThat(items.asMap().replace(key, new Item("1"), key)).isFalse();
      assertThat(items.asMap().remove(key, new Item("1"))).isFalse();
      assertThat(items.asMap().values().contains(new Item("1"))).isFalse();
      assertThat(items.asMap().values().remove(new Item("1"))).isFalse();
      assertThat(items.asMap().remove(new Item("k"), value)).isTrue();
    }
  }

  @Test
  void softValueSurvivesACollectionThatTakesAWeakOne() {
    useItems(Latchkey::softValues);
    items.put(new Item("k"), new Item("1"));

    assertCollected(new WeakReference<>(new Object()));

    assertThat(items.getIfPresent(new Item("k"))).hasToString("1");
  }

  @Test
  void collectedKeyIsReportedAsExpiredToBothListeners() {
    useItems(
        builder ->
            builder
                .weakKeys()
                .evictionListener(removals)
                .maximumWeight(99)
                .weigher((key, value) -> 7)
                .tags((key, value) -> Set.of("tag")));
    Item kept = new Item("kept");
    items.put(kept, new Item("1"));
    items.put(new Item("put"), new Item("2"));
    items.get(new Item("loaded"), key -> new Item("3"));

    collectUntilSize(1, items::cleanUp);

    assertThat(removals.heard)
        .containsExactlyInAnyOrder(
            "null=2 EXPIRED", "null=2 EXPIRED", "null=3 EXPIRED", "null=3 EXPIRED");
    assertThat(items.stats().evictionCount()).isEqualTo(2);
    assertThat(items.policy().eviction().orElseThrow().weightedSize()).hasValue(7);
    assertThat(items.getIfPresent(kept)).hasToString("1");
  }

  @Test
  void collectedValueIsAMissAndIsReportedOnce() {
    useItems(Latchkey::weakValues);
    Item key = new Item("k");
    assertCollected(new WeakReference<>(items.get(key, same -> new Item("1"))));

    assertThat(items.asMap().containsKey(key)).isFalse();
    assertThat(items.asMap().entrySet().iterator().hasNext()).isFalse();
    assertThat(items.asMap().isEmpty()).isTrue();
    assertThat(items.get(key, same -> key)).isSameAs(key);

    collectUntilSize(1, items::cleanUp);
    assertThat(removals.heard).containsExactly("k=null EXPIRED");
    assertThat(items.getIfPresent(key)).isSameAs(key);
  }

  @Test
  void collectionOfAReplacedValueLeavesItsSuccessor() {
    useItems(Latchkey::weakValues);
    Item key = new Item("k");
    WeakReference<Item> old = new WeakReference<>(items.get(key, same -> new Item("1")));
    items.put(key, key);

    assertCollected(old);
    items.cleanUp();

    assertThat(items.getIfPresent(key)).isSameAs(key);
    assertThat(removals.heard).hasSize(1);
  }

  @Test
  void hitsMissesAndWritesEachRemoveWhatWasCollected() {
    Item kept = new Item("kept");
    List<Runnable> kinds =
        List.of(
            () -> items.getIfPresent(kept),
            () -> items.getIfPresent(new Item("absent")),
            () -> items.put(kept, kept));
    for (Runnable call : kinds) {
      useItems(Latchkey::weakKeys);
      items.put(kept, kept);
      IntStream.range(0, 100).forEach(i -> items.put(new Item("" + i), kept));

      collectUntilSize(1, () -> IntStream.range(0, 2_000).forEach(i -> call.run()));
    }
  }

  @Test
  void snapshotKeepsItsEntriesFromTheCollectorUntilItIsClosed() {
    useItems(builder -> builder.weakKeys().weakValues());
    List<Item> held = new ArrayList<>(List.of(new Item("k"), new Item("1")));
    items.put(held.get(0), held.get(1));

    try (Snapshot<Item, Item> snapshot = items.snapshot()) {
      held.clear();
      assertCollected(new WeakReference<>(new Object()));
      items.cleanUp();
      assertThat(snapshot).hasToString("{k=1}");
    }

    collectUntilSize(0, items::cleanUp);
  }

  @Test
  void nothingThatWasDoneToAWeakKeyKeepsIt() {
    useItems(
        builder ->
            builder
                .weakKeys()
                .maximumSize(99)
                .cacheAbsenceFor(HOUR)
                .tags((key, value) -> Set.of("tag")));
    Item value = new Item("1");
    List<Consumer<Item>> calls =
        List.of(
            key -> items.lock(key).close(),
            key -> items.asMap().compute(key, (same, old) -> value),
            key -> await(items.refresh(key, same -> value)),
            key -> items.getAll(List.of(key), keys -> Map.of(key, value)),
            key -> items.policy().beginFill(key).store(value),
            key -> items.get(key, same -> null));

    List<WeakReference<Item>> keys =
        calls.stream()
            .map(
                call -> {
                  Item key = new Item("k");
                  call.accept(key);
                  return new WeakReference<>(key);
                })
            .toList();

    keys.forEach(CacheTest::assertCollected);
  }

  /** A failure is remembered with its exception, which may refer to the key anyway. */
  @Test
  void weakKeyWhoseLoadFailedIsLetGoWithItsFailure() {
    useItems(builder -> builder.weakKeys().retryBackoff(MINUTE, MINUTE));
    WeakReference<Item> failed =
        Call.start(
                () -> {
                  Item key = new Item("k");
                  assertThatThrownBy(() -> items.get(key, this::fail)).isSameAs(outage);
                  return new WeakReference<>(key);
                })
            .value();

    ticker.advance(MINUTE.multipliedBy(2));
    items.cleanUp();

    assertCollected(failed);
  }
}
