package dev.latchkey.internal.removal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UseCountsTest {
  @ParameterizedTest
  @ValueSource(ints = {3, 300, 20_000})
  void agreesWithAnArrayOfCountsAsItFillsAndEmpties(int size) {
    Random random = new Random(size);
    UseCounts counts = new UseCounts();
    // They are equal, and must still be counted apart.
    List<List<Object>> objects = Stream.<List<Object>>generate(ArrayList::new).limit(size).toList();
    int[] users = new int[size];
    boolean[] used = new boolean[size];
    for (int step = 0; step < 200_000; step++) {
      int i = random.nextInt(size);
      boolean filling = step / 50_000 % 2 == 0;
      if (filling && random.nextInt(3) == 0) {
        assertThat(counts.addIfPresent(objects.get(i))).isEqualTo(users[i] > 0);
        users[i] += Integer.signum(users[i]);
      } else if (filling && random.nextBoolean()) {
        assertThat(counts.addAtOnce(objects.get(i))).isTrue();
        users[i]++;
      } else {
        for (int left = filling ? 1 : users[i]; left > 0 && users[i] > 0; left--) {
          boolean uses = random.nextBoolean();
          used[i] |= uses;
          assertThat(counts.remove(objects.get(i), uses)).isEqualTo(--users[i] == 0 && used[i]);
          used[i] &= users[i] > 0;
        }
      }
    }
  }
}
