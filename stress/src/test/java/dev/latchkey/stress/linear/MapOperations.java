package dev.latchkey.stress.linear;

import dev.latchkey.Cache;
import dev.latchkey.stress.Hashed;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;

/** The operations of a map, on keys 1 to 3. */
public abstract class MapOperations extends ModelChecked {
  final Cache<Hashed, Integer> cache;

  MapOperations(Cache<Hashed, Integer> cache) {
    this.cache = cache;
  }

  abstract Hashed key(int id);

  @Operation
  public Integer getIfPresent(@Param(gen = IntGen.class, conf = "1:3") int id) {
    return cache.getIfPresent(key(id));
  }

  @Operation
  public void put(@Param(gen = IntGen.class, conf = "1:3") int id, int value) {
    cache.put(key(id), value);
  }

  @Operation
  public Integer putIfAbsent(@Param(gen = IntGen.class, conf = "1:3") int id, int value) {
    return cache.asMap().putIfAbsent(key(id), value);
  }

  @Operation
  public Integer replace(@Param(gen = IntGen.class, conf = "1:3") int id, int value) {
    return cache.asMap().replace(key(id), value);
  }

  @Operation
  public Integer remove(@Param(gen = IntGen.class, conf = "1:3") int id) {
    return cache.asMap().remove(key(id));
  }

  @Operation
  public Integer increment(@Param(gen = IntGen.class, conf = "1:3") int id) {
    return cache.asMap().merge(key(id), 1, Integer::sum);
  }

  @Operation
  public Integer computeIfAbsent(@Param(gen = IntGen.class, conf = "1:3") int id, int value) {
    return cache.asMap().computeIfAbsent(key(id), unused -> value);
  }
}
