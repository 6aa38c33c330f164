package dev.latchkey.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class LinkedIdentityMapTest {
  @Test
  void agreesWithALinkedMapOfTheKeysPositions() {
    Random random = new Random(1);
    List<List<Object>> keys = Stream.<List<Object>>generate(ArrayList::new).limit(8).toList();
    Map<List<Object>, Integer> map = new LinkedIdentityMap<>();
    Map<Integer, Integer> model = new LinkedHashMap<>();
    for (int step = 0; step < 2_000; step++) {
      int i = random.nextInt(keys.size());
      assertThat(map.containsKey(keys.get(i))).isEqualTo(model.containsKey(i));
      assertThat(map.get(keys.get(i))).isEqualTo(model.get(i));
      if (random.nextBoolean()) {
        assertThat(map.put(keys.get(i), step)).isEqualTo(model.put(i, step));
      } else {
        assertThat(map.remove(keys.get(i))).isEqualTo(model.remove(i));
      }
      assertThat(List.copyOf(map.values())).isEqualTo(List.copyOf(model.values()));
    }
  }
}
