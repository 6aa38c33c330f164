package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.LinkedIdentityMap;
import dev.latchkey.internal.entry.Hashing;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Spliterator;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class KeyedValuesTest {
  private record Key(int id, int hashes, AtomicLong comparisons) implements Comparable<Key> {
    @Override
    public int hashCode() {
      return id % hashes;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && compareTo(key) == 0;
    }

    @Override
    public int compareTo(Key other) {
      comparisons.incrementAndGet();
      return Integer.compare(id, other.id);
    }
  }

  private final AtomicLong comparisons = new AtomicLong();

  @Test
  void agreesWithALinkedMapWithoutItsNulls() {
    Random random = new Random(1);
    for (int round = 0; round < 400; round++) {
      boolean byIdentity = round % 4 == 0;
      int hashes = 1 + random.nextInt(1 + random.nextInt(100));
      int calls = random.nextInt(120);
      List<Key> keys =
          IntStream.range(0, 100).mapToObj(id -> new Key(id / 2, hashes, comparisons)).toList();
      KeyedValues<Key, Integer> result = new KeyedValues<>(calls, byIdentity);
      Map<Key, Integer> model = byIdentity ? new LinkedIdentityMap<>() : new LinkedHashMap<>();

      for (int call = 0; call < calls; call++) {
        Key key = keys.get(random.nextInt(keys.size()));
        Integer value = random.nextInt(4) == 0 ? null : call;
        int hash = Hashing.of(key, byIdentity);
        if (random.nextBoolean()) {
          assertThat(result.add(hash, key) < 0).isEqualTo(model.containsKey(key));
        }
        result.set(hash, key, value);
        model.put(key, value);
      }

      model.values().removeIf(Objects::isNull);
      Map<Key, Integer> view = result.view();
      assertThat(List.copyOf(view.entrySet())).isEqualTo(List.copyOf(model.entrySet()));
      assertThat(view.size()).isEqualTo(model.size());
      assertThat(view.entrySet().containsAll(model.entrySet())).isTrue();
      keys.forEach(key -> assertThat(view.get(key)).isEqualTo(model.get(key)));
      keys.forEach(
          key -> assertThat(view.keySet().contains(key)).isEqualTo(model.containsKey(key)));
    }
  }

  @Test
  void comparableKeysWithEqualHashesCostALogarithmEach() {
    KeyedValues<Key, Integer> result = new KeyedValues<>(10_000, false);

    for (int id = 0; id < 10_000; id++) {
      Key key = new Key(id, 1, comparisons);
      result.set(Hashing.of(key), key, id);
    }

    assertThat(comparisons.get()).isLessThan(10_000 * 150);
    assertThat(result.view().get(new Key(9_999, 1, comparisons))).isEqualTo(9_999);
  }

  @Test
  void viewIsOrderedUnmodifiableAndSerializable() throws Exception {
    KeyedValues<String, String> result = new KeyedValues<>(2, false);
    List.of("b", "a").forEach(key -> result.set(Hashing.of(key), key, key));
    Map<String, String> view = result.view();
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      out.writeObject(view);
    }

    assertThat(new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject())
        .isEqualTo(view)
        .hasSameHashCodeAs(view)
        .hasToString("{b=b, a=a}");
    assertThat(List.of(view.keySet(), view.values(), view.entrySet()))
        .allMatch(part -> part.spliterator().hasCharacteristics(Spliterator.ORDERED));
    assertThat(view.get(null)).isNull();
    assertThatThrownBy(() -> view.remove("absent"))
        .isInstanceOf(UnsupportedOperationException.class);
  }
}
