package dev.latchkey.stress.linear;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.stress.Hashed;
import dev.latchkey.stress.Internals;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A table of one chain, which doubles at each of the next two inserts. */
@Tag("slow")
public class GrowingTableTest extends MapOperations {
  public GrowingTableTest() {
    super(Internals.cache(1));
    cache.put(new Hashed(0, 0), 0);
    cache.put(new Hashed(1, 1), 0);
  }

  @Override
  Hashed key(int id) {
    return new Hashed(id, id);
  }

  @Operation
  public void invalidateAll() {
    cache.invalidateAll();
  }

  @Test
  void insertsReallyResize() {
    assertThat(Internals.buckets(cache)).isEqualTo(1);
    put(2, 0);
    assertThat(Internals.buckets(cache)).isEqualTo(2);
    put(3, 0);
    assertThat(Internals.buckets(cache)).isEqualTo(4);
  }
}
