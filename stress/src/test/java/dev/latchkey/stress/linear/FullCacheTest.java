package dev.latchkey.stress.linear;

import dev.latchkey.stress.Hashed;
import dev.latchkey.stress.Internals;
import org.junit.jupiter.api.Tag;

/** A timed cache with room for exactly its keys, so that any eviction shows as a lost entry. */
@Tag("slow")
public class FullCacheTest extends MapOperations {
  public FullCacheTest() {
    super(
        Internals.cache(
            2,
            settings -> {
              settings.maximum = 3;
              settings.expireAfterAccess = 1;
              settings.ticker = () -> 0;
            }));
    for (int id = 1; id <= 3; id++) {
      cache.put(new Hashed(id, id), 0);
    }
  }

  @Override
  Hashed key(int id) {
    return new Hashed(id, id);
  }
}
