package dev.latchkey.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.benchmarks.cli.Refusal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;

class TraceTest {
  private static final Limits AMPLE = Limits.ofHeap(2L << 30);

  static Trace traceOf(List<?> keys) {
    var builder = new Trace.Builder("trace", AMPLE);
    keys.forEach(key -> builder.add(key.toString()));
    return builder.build();
  }

  @Test
  void keysAreEqualAndHashExactlyAsTheirTextDoes() {
    List<String> keys = new ArrayList<>(List.of("Aa", "BB"));
    new Random(1).ints(60_000, 0, 30_000).forEach(key -> keys.add("key" + key));
    Trace trace = traceOf(keys);
    Map<String, Integer> numbers = new HashMap<>();
    for (int i = 0; i < keys.size(); i++) {
      numbers.putIfAbsent(keys.get(i), numbers.size());
      assertThat(trace.number(i)).isEqualTo(numbers.get(keys.get(i)));
      assertThat(trace.key(i).hashCode()).isEqualTo(keys.get(i).hashCode());
    }
    assertThat(trace.distinctKeys()).isEqualTo(numbers.size());
    assertThat(trace.key(0)).isNotEqualTo(trace.key(1));
  }

  @Test
  void twoGigabytesTakeFiftyMillionRequests() {
    assertThat(AMPLE).isEqualTo(new Limits(50_000_000, 5_000_000));
  }

  @Test
  void pastItsLimitsItRefusesAndNamesTheRemedy() {
    var limits = new Limits(3, 2);
    var builder = new Trace.Builder("log", limits);
    List.of("a", "b", "c").forEach(builder::add);
    limits.checkSize(builder.build(), 2);
    assertThatThrownBy(() -> limits.checkSize(builder.build(), 3))
        .isInstanceOf(Refusal.class)
        .hasMessageContaining("more than 2 entries");
    assertThatThrownBy(() -> builder.add("a"))
        .isInstanceOf(Refusal.class)
        .hasMessageContainingAll("more than 3 requests", "-Xmx");
  }
}
