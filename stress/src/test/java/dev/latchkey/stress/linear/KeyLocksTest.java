package dev.latchkey.stress.linear;

import dev.latchkey.Cache;
import dev.latchkey.lock.Guard;
import dev.latchkey.stress.Hashed;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.Map;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.junit.jupiter.api.Tag;

/** Read-then-write under the locks of two keys that have equal hashes and no order. */
@Tag("slow")
public class KeyLocksTest extends ModelChecked {
  private final Cache<Hashed, Integer> cache = Internals.cache(1);

  private static Hashed key(int id) {
    return new Hashed(id, 0);
  }

  private int read(int id) {
    return cache.asMap().getOrDefault(key(id), -1);
  }

  @Operation
  public int increment(@Param(gen = IntGen.class, conf = "0:1") int id) {
    try (Guard guard = cache.lock(key(id))) {
      int before = read(id);
      cache.asMap().put(key(id), before + 1);
      return before;
    }
  }

  @Operation
  public int addTheOther(@Param(gen = IntGen.class, conf = "0:1") int id) {
    try (Guard guard = cache.lockAll(List.of(key(id), key(1 - id)))) {
      int sum = read(id) + read(1 - id);
      cache.asMap().compute(key(id), (key, old) -> sum); // Takes the lock again.
      return sum;
    }
  }

  @Operation
  public int load(@Param(gen = IntGen.class, conf = "0:1") int id) {
    return cache.get(key(id), key -> 100);
  }

  @Operation
  public void put(@Param(gen = IntGen.class, conf = "0:1") int id, int value) {
    cache.put(key(id), value);
  }

  @Operation
  public void replaceAll(int value) {
    cache.replaceAll(Map.of(key(0), value, key(1), value));
  }
}
