package dev.latchkey.stress.linear;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.stress.Hashed;
import dev.latchkey.stress.Internals;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A full chain, which the next insert makes a tree, and which the resize after it then splits. */
@Tag("slow")
public class CrowdedBucketTest extends MapOperations {
  private static final int BUCKETS = 16;

  public CrowdedBucketTest() {
    super(Internals.cache(1, settings -> settings.initialCapacity = 12));
    cache.put(crowded(1), 0);
    for (int id = 4; id < 11; id++) {
      cache.put(crowded(id), 0);
    }
    for (int id = 11; id < 16; id++) {
      cache.put(new Hashed(id, id), 0);
    }
  }

  private static Hashed crowded(int id) {
    return new Hashed(id, id % 2 * BUCKETS);
  }

  @Override
  Hashed key(int id) {
    return crowded(id);
  }

  @Test
  void anInsertReallyMakesATreeAndSplitsIt() {
    assertThat(Internals.hasTree(cache)).isFalse();
    assertThat(Internals.buckets(cache)).isEqualTo(BUCKETS);
    put(2, 0);
    assertThat(Internals.hasTree(cache)).isTrue();
    assertThat(Internals.buckets(cache)).isEqualTo(2 * BUCKETS);
  }
}
